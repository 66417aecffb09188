import { counted } from '../../values/counted.ts';
import type { AccountMembers } from '../accounts/naming.ts';
import { formatTarget } from '../holdings/question.ts';
import type { Answer, Candidate } from './answer.ts';

/** The answer in plain words. It follows the verdict and a colon. */
export function sentenceOf({ verdict, until, question, candidates: [first, ...others], gaps }: Answer): string {
  const target = `${formatTarget(question)}${question.protocol ? ` (${question.protocol})` : ''}`;
  const caveat = gaps.length > 0 ? ` The log has ${counted(gaps.length, 'gap')} that could bear on this.` : '';
  if (!first) return `no record shows anyone on ${target} ${until ? 'in that period' : 'at that time'}.${caveat}`;
  if (until) {
    return others.length > 0
      ? `${others.length + 1} subscribers had or may have had ${target} in that period. All are listed, and none is picked.${caveat}`
      : `${nameOf(first)} ${verdict === 'certain' ? `had ${target} throughout` : `is the only holder of ${target} found in`} that period.${caveat}`;
  }
  if (verdict === 'ambiguous') {
    // With no port, they all had the address, and nearness to the time says nothing of whom the request means.
    return question.port === undefined
      ? `${others.length + 1} subscribers had or may have had ${target} at that time. All are listed, and with no port none is picked.${caveat}`
      : `${others.length + 1} subscribers may have had ${target} at that time, and the records cannot tell which. The likeliest is first.${caveat}`;
  }
  return `${nameOf(first)} ${verdict === 'certain' ? 'had' : 'probably had'} ${target} at that time.${caveat}`;
}

export function nameOf({
  subscriber: { ip, vrf, realm },
  ...account
}: Pick<Candidate, 'subscriber'> & AccountMembers): string {
  const details = [vrf !== undefined && `VRF ${vrf}`, realm && `realm ${realm}`, accountWords(account)];
  return details.some(Boolean) ? `${ip} (${details.filter(Boolean).join(', ')})` : ip;
}

/** Never surer than the account's own verdict, whatever the answer's is. */
function accountWords({ account, account_verdict, account_contenders = [] }: AccountMembers): string | undefined {
  if (account_verdict === 'probable') return `account probably ${account}`;
  if (account_verdict === 'ambiguous')
    return `account unclear: ${[...account_contenders, 'another'].slice(0, Math.max(2, account_contenders.length)).join(' or ')}`;
  return account_verdict === 'none' ? 'account unknown' : account && `account ${account}`;
}
