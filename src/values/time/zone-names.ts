/** One meaning of an abbreviation: its offset in minutes, and a place that uses it. */
export type Meaning = readonly [offset: number, place: string];

/** The commonest meaning is first. */
export const ABBREVIATIONS: Readonly<Record<string, readonly Meaning[]>> = {
  WET: [[0, 'Europe/Lisbon']],
  WEST: [[60, 'Europe/Lisbon']],
  CET: [[60, 'Europe/Paris']],
  CEST: [[120, 'Europe/Paris']],
  MEZ: [[60, 'Europe/Berlin']],
  MESZ: [[120, 'Europe/Berlin']],
  EET: [[120, 'Europe/Athens']],
  EEST: [[180, 'Europe/Athens']],
  MSK: [[180, 'Europe/Moscow']],
  TRT: [[180, 'Europe/Istanbul']],
  SAST: [[120, 'Africa/Johannesburg']],
  WIB: [[420, 'Asia/Jakarta']],
  SGT: [[480, 'Asia/Singapore']],
  HKT: [[480, 'Asia/Hong_Kong']],
  JST: [[540, 'Asia/Tokyo']],
  KST: [[540, 'Asia/Seoul']],
  AWST: [[480, 'Australia/Perth']],
  AEST: [[600, 'Australia/Sydney']],
  AEDT: [[660, 'Australia/Sydney']],
  NZST: [[720, 'Pacific/Auckland']],
  NZDT: [[780, 'Pacific/Auckland']],
  BRT: [[-180, 'America/Sao_Paulo']],
  ART: [[-180, 'America/Argentina/Buenos_Aires']],
  COT: [[-300, 'America/Bogota']],
  WAT: [[60, 'Africa/Lagos']],
  EAT: [[180, 'Africa/Nairobi']],
  PKT: [[300, 'Asia/Karachi']],
  ICT: [[420, 'Asia/Bangkok']],
  MYT: [[480, 'Asia/Kuala_Lumpur']],
  PHT: [[480, 'Asia/Manila']],
  ACST: [[570, 'Australia/Adelaide']],
  ACDT: [[630, 'Australia/Adelaide']],
  AKST: [[-540, 'America/Anchorage']],
  AKDT: [[-480, 'America/Anchorage']],
  HST: [[-600, 'Pacific/Honolulu']],
  ADT: [[-180, 'America/Halifax']],
  EST: [[-300, 'America/New_York']],
  EDT: [[-240, 'America/New_York']],
  MDT: [[-360, 'America/Denver']],
  PDT: [[-420, 'America/Los_Angeles']],
  AST: [
    [-240, 'America/Halifax'],
    [180, 'Asia/Riyadh'],
  ],
  BST: [
    [60, 'Europe/London'],
    [360, 'Asia/Dhaka'],
  ],
  CDT: [
    [-300, 'America/Chicago'],
    [-240, 'America/Havana'],
  ],
  CST: [
    [-360, 'America/Chicago'],
    [480, 'Asia/Shanghai'],
    [480, 'Asia/Taipei'],
    [-300, 'America/Havana'],
  ],
  IST: [
    [330, 'Asia/Kolkata'],
    [60, 'Europe/Dublin'],
    [120, 'Asia/Jerusalem'],
  ],
  MST: [
    [-420, 'America/Denver'],
    [480, 'Asia/Kuala_Lumpur'],
  ],
  PST: [
    [-480, 'America/Los_Angeles'],
    [480, 'Asia/Manila'],
  ],
};

/** Names that follow a place's clock all the year, as folded words. */
export const CLOCKS: Readonly<Record<string, string>> = {
  et: 'America/New_York',
  eastern: 'America/New_York',
  'eastern time': 'America/New_York',
  'us eastern': 'America/New_York',
  'us central': 'America/Chicago',
  'us pacific': 'America/Los_Angeles',
  'est edt': 'America/New_York',
  ct: 'America/Chicago',
  'central time': 'America/Chicago',
  'cst cdt': 'America/Chicago',
  mt: 'America/Denver',
  'mountain time': 'America/Denver',
  'mst mdt': 'America/Denver',
  pt: 'America/Los_Angeles',
  pacific: 'America/Los_Angeles',
  'pacific time': 'America/Los_Angeles',
  'pst pdt': 'America/Los_Angeles',
  'gmt bst': 'Europe/London',
  'uk time': 'Europe/London',
  'wet west': 'Europe/Lisbon',
  'cet cest': 'Europe/Paris',
  'mez mesz': 'Europe/Berlin',
  'eet eest': 'Europe/Athens',
  'aest aedt': 'Australia/Sydney',
  'nzst nzdt': 'Pacific/Auckland',
  'deutsche zeit': 'Europe/Berlin',
  'deutscher zeit': 'Europe/Berlin',
  'ora italiana': 'Europe/Rome',
  'hora peninsular': 'Europe/Madrid',
};

/** Windows's names that are also plain English for the winter's offset, so that in summer they could mean either. */
export const ALSO_WINTER =
  /^(atlantic|azores|central|central european|cuba|easter island|eastern|greenland|israel|lord howe|mountain|new zealand|newfoundland|pacific) standard time$/;

/** Windows means Dubai by it, and plain English Riyadh. */
export const TWO_PLACES: Readonly<Record<string, readonly Meaning[]>> = {
  'arabian standard time': [
    [180, 'Asia/Riyadh'],
    [240, 'Asia/Dubai'],
  ],
};
