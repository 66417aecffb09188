import type { JSX } from 'preact';
import { ORDERS } from '../words.ts';
import { Field, Row } from './form.tsx';

// The fields that several forms have.

const ZONES = ['UTC', ...Intl.supportedValuesOf('timeZone')];
const ZONE_LIST = (
  <datalist id="zones">
    {ZONES.map((zone) => (
      <option key={zone} value={zone} />
    ))}
  </datalist>
);

export function ZoneField({
  hint = 'Only for a time that names none. Yours is never assumed.',
}: {
  hint?: string;
}): JSX.Element {
  return (
    <>
      <Field name="timezone" label="Time zone" list="zones" hint={hint} />
      {ZONE_LIST}
    </>
  );
}

export function CaseField(): JSX.Element {
  return <Field name="case" label="Case or ticket" />;
}

export function OrderField(): JSX.Element {
  return <Field name="date_order" label="Date order" options={{ '': 'Ask if unclear', ...ORDERS }} />;
}

export const NARROWING = ['protocol', 'tolerance', 'destination', 'public_vrf', 'date_order', 'year', 'read_as'];

export function NarrowingFields(): JSX.Element {
  return (
    <>
      <Row names={['protocol', 'tolerance']}>
        <Field inRow name="protocol" label="Protocol" options={{ '': 'Any', tcp: 'TCP', udp: 'UDP', icmp: 'ICMP' }} />
        <Field inRow name="tolerance" label="Tolerance" placeholder="As in 5s" />
      </Row>
      <Row names={['destination', 'public_vrf']}>
        <Field inRow name="destination" label="Far end" placeholder="Address:port" />
        <Field inRow name="public_vrf" label="Public VRF" />
      </Row>
      <OrderField />
      <Field name="year" label="Year" placeholder="For log lines that have none" />
      <Field name="read_as" label="Read words as" rows={2} hint="One a line, as in server time=UTC" />
    </>
  );
}

const LAST = {
  '15m': 'The last 15 minutes',
  '1h': 'The last hour',
  '6h': 'The last 6 hours',
  '24h': 'The last 24 hours',
  '7d': 'The last 7 days',
  '28d': 'The last 4 weeks',
};

export function LastField({ none, replaces }: { none: string; replaces: readonly string[] }): JSX.Element {
  return <Field name="last" label="Period" options={{ '': none, ...LAST }} replaces={replaces} />;
}

export const PERIOD = ['last', 'from', 'to'];

export function PeriodFields(): JSX.Element {
  return (
    <>
      <LastField none="Between two times" replaces={['from', 'to']} />
      <Field name="from" label="From" placeholder="YYYY-MM-DD, or with a time" replaces={['last']} />
      <Field name="to" label="To" placeholder="The same, or now" />
    </>
  );
}
