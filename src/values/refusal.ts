import { UsageError } from '../errors.ts';

/** What a command's flag or a form's field can settle. */
export type Setting = 'timezone' | 'date_order' | 'year' | 'column' | 'read_as' | 'encoding';

/** Why input was not read, for a program to act on. docs/abuse-desk/requests.md lists the values. */
export interface Grounds {
  readonly field:
    | 'file'
    | 'row'
    | 'address'
    | 'port'
    | 'protocol'
    | 'destination'
    | 'case'
    | 'choices'
    | 'subscriber'
    | 'kind'
    | 'time'
    | 'until'
    | 'last'
    | 'zone';
  readonly code: string;
  readonly setting?: Setting | undefined;
  /** Values for that setting; with no setting, what the requester may have meant. */
  readonly choices?: readonly string[] | undefined;
  /** With the code `unconfirmed`. */
  readonly draft?: Draft | undefined;
}

/** A text in no known layout, and what in it might be meant. Only a person can say which. */
export interface Draft {
  readonly text: string;
  readonly addresses: readonly string[];
  readonly ports: readonly string[];
  readonly times: readonly string[];
  readonly zones: readonly string[];
}

/** Input that could be read in no way, or in several. */
export class Refusal extends UsageError {
  readonly grounds: Grounds;

  constructor(message: string, grounds: Grounds) {
    super(message);
    this.grounds = grounds;
  }

  toJSON(): Grounds & { readonly message: string } {
    return { ...this.grounds, message: this.message };
  }
}
