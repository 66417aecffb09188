import { isPackedId, needsTag, packedId, placeOf, tagOf } from '../../archive/identity.ts';
import { isSession } from '../../archive/kinds.ts';
import { eachOnce, type LogRecord, SESSION_CONTENT } from './record.ts';

/** Gives records their ids as from a pack, counting identical ones. It must see all of those together. */
export class PackedIds {
  readonly #twins = new Map<string, number>();

  next(record: LogRecord, tag: number | undefined): string {
    const content = JSON.stringify(SESSION_CONTENT.map((member) => record[member]));
    const twin = this.#twins.get(`${tag} ${content}`) ?? 0;
    this.#twins.set(`${tag} ${content}`, twin + 1);
    return packedId(content, tag, twin);
  }

  /** The id that a document's record has in a pack. */
  ofDocument(record: LogRecord): string {
    const { id, time, protocol, remote } = record;
    const tagged = needsTag(time, Number(protocol), remote !== undefined, !remote?.endsWith(' '));
    return this.next(record, tagged ? tagOf(placeOf(id).digest) : undefined);
  }
}

/** Leaves out each packed record that is there as a document too, or came before. Documents all stay. */
export function withoutRepacked(records: readonly LogRecord[]): LogRecord[] {
  if (!records.some(({ id }) => isPackedId(id))) return [...records];
  const sessions = records.filter(({ id, action }) => !isPackedId(id) && isSession(action));
  const ids = new PackedIds();
  const seen = new Set(eachOnce(sessions).map((each) => ids.ofDocument(each)));
  return records.filter(({ id }) => !isPackedId(id) || (!seen.has(id) && seen.add(id)));
}
