import type { JSX } from 'preact';
import type { HistorySummary, ListName } from '../../../inquiry/history/summary.ts';
import type { Values } from '../links.ts';
import { AskLink } from '../parts/ask-link.tsx';
import { count, number, spaced } from '../words.ts';

/** Each list's title, and the field that one of its values fills to narrow the history. */
const LISTS: Readonly<Record<ListName, readonly [title: string, field?: string]>> = {
  events: ['Events', 'kind'],
  far_ends: ['Far ends', 'destination'],
  far_ports: ['Far ports', 'destination'],
  subscribers: ['Inside addresses'],
  public_addresses: ['Public addresses'],
  pools: ['Pools'],
};

export function Summary({ summary, values }: { summary: HistorySummary; values: Values }): JSX.Element {
  return (
    <div class="rankings">
      {Object.entries(LISTS).map(([name, [title, field]]) => {
        const { top, distinct, cut } = summary[name as ListName];
        const shown = name === 'events' ? spaced : String;
        return (
          top.length > 0 && (
            <section key={name} aria-label={title}>
              <h3>{title}</h3>
              <ul>
                {top.map(({ value, count: records }) => (
                  <li key={value} style={{ '--share': `${(100 * records) / summary.records}%` }}>
                    {field ? (
                      <AskLink view="history" values={{ ...values, [field]: value }}>
                        {shown(value)}
                      </AskLink>
                    ) : (
                      <span>{value}</span>
                    )}
                    <span class="unbroken">{number(records)}</span>
                  </li>
                ))}
              </ul>
              {distinct > top.length && (
                <p class="hint">
                  and {cut && 'over '}
                  {count(distinct - top.length, 'other')}
                </p>
              )}
            </section>
          )
        );
      })}
    </div>
  );
}
