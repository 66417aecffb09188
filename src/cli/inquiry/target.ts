import type { Command } from 'commander';
import { UsageError } from '../../errors.ts';
import { refuseEndpoint } from '../../inquiry/history/hints.ts';
import { parseTarget } from '../../inquiry/holdings/question.ts';
import type { Target } from '../../inquiry/reader/holds/hold.ts';
import { vrfOf } from './flags.ts';

export type TargetFlags = { readonly public?: string; readonly vrf?: string };

export function withTarget(command: Command): Command {
  return command
    .argument('[subscriber]', 'an inside address, a prefix, or an account name')
    .option('--public <ip>', 'a public address, in place of a subscriber')
    .option('--vrf <id>', 'the inside VRF, where one address is in several');
}

export function targetOf(subscriber: string | undefined, flags: TargetFlags): Target {
  if ((subscriber === undefined) === (flags.public === undefined))
    throw new UsageError('give either a subscriber (an inside address, a prefix or an account) or --public IP');
  if (subscriber !== undefined) refuseEndpoint(subscriber);
  if (flags.public === undefined) return { subscriber, vrf: vrfOf('--vrf', flags.vrf) };
  if (flags.vrf !== undefined) throw new UsageError("--vrf is a subscriber's; leave it out with --public");
  const { ip, port } = parseTarget(flags.public);
  if (port !== undefined)
    throw new UsageError(`--public takes a whole address; give ${ip}, or ask lookup --until about the port`);
  return { public: ip };
}
