import type { DataSet } from '../wire/decoder.ts';
import { elementType } from '../wire/elements.ts';
import { rawRecord } from '../wire/raw.ts';
import type { Records } from '../wire/records.ts';
import {
  addTag,
  dropRemote,
  NatEvent,
  TAG_BORROWED_TEMPLATE,
  TAG_FLOW,
  TAG_STALE_TEMPLATE,
  TAG_UPDATE,
} from './event.ts';
import { ABSENT } from './layout.ts';
import { readSubscriberText } from './nokia.ts';
import { QUOTAS, THRESHOLDS } from './numberings.ts';
import { readSides } from './sides.ts';
import { type Meaning, notUnderstood, type TemplatePlan } from './template-plan.ts';
import { readTimes } from './times.ts';
import { labelAt, numberAt, portAt, textAt } from './values.ts';
import type { SkipReason } from './vendors.ts';

const NO_SUBSCRIBER = notUnderstood(
  'no-subscriber',
  'a translation names no subscriber address; if the template has it in another element, ' +
    'map that under the exporter\'s "elements" in the config file',
);

/** The event in the set's current record, or why it is none. Call `trimEvent` before it is written. */
export function readEvent(
  plan: TemplatePlan,
  set: DataSet,
  code: number,
  meant: Meaning,
  dropDestinations: boolean,
): NatEvent | SkipReason {
  const { records } = set;
  const { at, vendor } = plan;
  let meaning = meant;

  const event = new NatEvent();
  event.protocol = numberAt(records, at.protocol, 255);
  const translation = readSides(event, plan, records);
  if (translation !== 'changed' && vendor.reportsUntranslated) return 'untranslated';
  // A failure rightly has no translation, and a record that is not understood may be one.
  if (translation === 'zero' && meaning.kind !== 'failure' && !meaning.problem) return 'untranslated';
  if (at.userName !== ABSENT) event.userName = textAt(records, at.userName);
  if (at.internalRealm !== ABSENT || at.vlan !== ABSENT) event.subscriberRealm = realmAt(plan, records);
  if (at.subscriberText !== ABSENT) readSubscriberText(event, textAt(records, at.subscriberText));
  if (at.portStart !== ABSENT) readBlock(event, plan, records);
  event.poolName = textAt(records, at.poolName);
  event.poolId = numberAt(records, at.poolId);
  if (plan.hasCode && code <= Number.MAX_SAFE_INTEGER) event.code = code;

  if (meaning.kind === 'failure') readLimit(event, plan, records);
  else if (event.subscriberIp === undefined && !meaning.problem) meaning = NO_SUBSCRIBER;
  if (meaning.ipv6TypeUnknown && event.type === 'nat64') event.type = undefined;
  event.action = meaning.action;
  readTimes(event, plan.timeFields, records, set.header, meaning.kind);
  if (meaning.kind === 'update') {
    // Without its start it cannot be told from a new session, which no delete would end.
    if (event.start === undefined) return 'no-translation-event';
    addTag(event, TAG_UPDATE);
  }

  if (vendor.flow) addTag(event, TAG_FLOW);
  if (set.borrowed) addTag(event, TAG_BORROWED_TEMPLATE);
  if (set.stale) addTag(event, TAG_STALE_TEMPLATE);
  if (meaning.problem) {
    event.problem = meaning.problem;
    event.original = JSON.stringify(rawRecord(records, (field) => !dropDestinations || isAnonymous(plan, field)));
  }
  return event;
}

/** Takes out what documents do not keep. */
export function trimEvent(event: NatEvent, dropDestinations: boolean): void {
  if (dropDestinations) dropRemote(event);
  // Only a session has a direction; a failure's template does not say where the packet came from.
  if (event.action !== 'session-created' && event.action !== 'session-deleted') event.direction = undefined;
}

/** IANA: zero in any of the four block elements means "not specified", and the step is then 1. */
function readBlock(event: NatEvent, { at }: TemplatePlan, records: Records): void {
  const start = portAt(records, at.portStart) || undefined;
  if (start === undefined) return;
  const step = portAt(records, at.portStep) || undefined;
  const count = portAt(records, at.portCount) || undefined;
  const end = portAt(records, at.portEnd) || (count && Math.min(start + (count - 1) * (step ?? 1), 0xffff));
  event.portStart = start;
  event.portEnd = end !== undefined && end >= start ? end : undefined;
  event.portStep = step;
}

function readLimit(event: NatEvent, { at, layout }: TemplatePlan, records: Records): void {
  const limit = QUOTAS[numberAt(records, at.quota) ?? 0] ?? THRESHOLDS[numberAt(records, at.threshold) ?? 0];
  if (!limit) return;
  event.limitKind = limit.kind;
  event.limit = numberAt(records, layout.find(...limit.elements));
}

function realmAt({ at }: TemplatePlan, records: Records): string | undefined {
  const vlan = numberAt(records, at.vlan);
  return [labelAt(records, at.internalRealm), vlan && `vlan ${vlan}`].filter(Boolean).join(' ') || undefined;
}

/** Whether a field surely says nothing of the far end. In a record that is not understood, any address or port could. */
function isAnonymous({ layout }: TemplatePlan, field: number): boolean {
  const name = layout.names[field];
  return name !== undefined && !name.endsWith('Port') && !['ipv4', 'ipv6', 'octets'].includes(elementType(name));
}
