import type { JSX } from 'preact';
import type { Reading } from '../../batches/asking.ts';
import { givenOf, ORDERS, whenOf } from '../words.ts';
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
      <Field name="timezone" list="zones" hint={hint} />
      {ZONE_LIST}
    </>
  );
}

export function CaseField(): JSX.Element {
  return <Field name="case" />;
}

export function OrderField(): JSX.Element {
  return <Field name="date_order" options={{ '': 'Ask if unclear', ...ORDERS }} />;
}

export const NARROWING = ['protocol', 'tolerance', 'destination', 'public_vrf', 'date_order', 'year', 'read_as'];

export function NarrowingFields(): JSX.Element {
  return (
    <>
      <Row names={['protocol', 'tolerance']}>
        <Field inRow name="protocol" options={{ '': 'Any', tcp: 'TCP', udp: 'UDP', icmp: 'ICMP' }} />
        <Field inRow name="tolerance" placeholder="As in 5s" />
      </Row>
      <Row names={['destination', 'public_vrf']}>
        <Field inRow name="destination" placeholder="Address:port" />
        <Field inRow name="public_vrf" />
      </Row>
      <OrderField />
      <Field name="year" placeholder="For log lines that have none" />
      <Field name="read_as" rows={2} hint="One a line, as in server time=UTC" />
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
  return <Field name="last" options={{ '': none, ...LAST }} replaces={replaces} />;
}

export const PERIOD = ['last', 'from', 'to'];

/** A period is the desk's own, and so is its zone. */
export const OF_A_PERIOD = { request: PERIOD, settings: ['date_order'] };

export function PeriodFields(): JSX.Element {
  return (
    <>
      <LastField none="Between two times" replaces={['from', 'to']} />
      <Field name="from" placeholder="YYYY-MM-DD, or with a time" replaces={['last']} />
      <Field name="to" placeholder="The same, or now" />
    </>
  );
}

/** Stands above the button that asks. */
export function TimeAsRead({
  reading,
  label = 'The time',
}: {
  reading: Reading | undefined;
  label?: string;
}): JSX.Element {
  return (
    <div class="reading" role="status">
      {reading ? (
        <>
          <span class="hint">{label} is read as</span>
          <b>{whenOf(reading)}</b>
          <span class="hint">from {givenOf(reading)}</span>
        </>
      ) : (
        <span class="hint">How the time is read shows here, before you ask.</span>
      )}
    </div>
  );
}
