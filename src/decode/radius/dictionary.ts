/** How a value is sent. An `integer` with `values` is written by name in a detail file. */
export type ValueType = 'text' | 'integer' | 'date' | 'ipv4' | 'ipv6' | 'ipv6-prefix';

/** Stands for a vendor: the items inside attribute 241.6 (RFC 8045 3.1.2). No vendor has a negative number. */
export const PORT_RANGE = -1;
const STANDARD = 0;
const HUAWEI = 2011;
const DSL_FORUM = 3561;
const JUNIPER = 4874;
const NOKIA = 6527;
export const THREE_GPP = 10_415;
const H3C = 25_506;

/** The attributes that are read, by FreeRADIUS's names. All others are passed over. */
export const DICTIONARY = {
  'User-Name': [STANDARD, 1, 'text'],
  'NAS-IP-Address': [STANDARD, 4, 'ipv4'],
  'Framed-IP-Address': [STANDARD, 8, 'ipv4'],
  Class: [STANDARD, 25, 'text'],
  'Called-Station-Id': [STANDARD, 30, 'text'],
  'Calling-Station-Id': [STANDARD, 31, 'text'],
  'NAS-Identifier': [STANDARD, 32, 'text'],
  'Acct-Status-Type': [STANDARD, 40, 'integer'],
  'Acct-Delay-Time': [STANDARD, 41, 'integer'],
  'Acct-Session-Id': [STANDARD, 44, 'text'],
  'Acct-Session-Time': [STANDARD, 46, 'integer'],
  'Acct-Terminate-Cause': [STANDARD, 49, 'integer'],
  'Event-Timestamp': [STANDARD, 55, 'date'],
  'NAS-Port-Id': [STANDARD, 87, 'text'],
  'Chargeable-User-Identity': [STANDARD, 89, 'text'],
  'NAS-IPv6-Address': [STANDARD, 95, 'ipv6'],
  'Framed-IPv6-Prefix': [STANDARD, 97, 'ipv6-prefix'],
  'Delegated-IPv6-Prefix': [STANDARD, 123, 'ipv6-prefix'],
  'Framed-IPv6-Address': [STANDARD, 168, 'ipv6'],
  'IP-Port-Range-Type': [PORT_RANGE, 1, 'integer'],
  'IP-Port-Range-Ext-IPv4-Addr': [PORT_RANGE, 3, 'ipv4'],
  'IP-Port-Range-Alloc': [PORT_RANGE, 8, 'integer'],
  'IP-Port-Range-Range-Start': [PORT_RANGE, 9, 'integer'],
  'IP-Port-Range-Range-End': [PORT_RANGE, 10, 'integer'],
  'Huawei-VPN-Instance': [HUAWEI, 94, 'text'],
  'Huawei-NAT-Public-Address': [HUAWEI, 161, 'ipv4'],
  'Huawei-NAT-Start-Port': [HUAWEI, 162, 'integer'],
  'Huawei-NAT-End-Port': [HUAWEI, 163, 'integer'],
  'Huawei-NAT-Port-Range-Update': [HUAWEI, 165, 'integer'],
  'ADSL-Agent-Circuit-Id': [DSL_FORUM, 1, 'text'],
  'ADSL-Agent-Remote-Id': [DSL_FORUM, 2, 'text'],
  'ERX-Virtual-Router-Name': [JUNIPER, 1, 'text'],
  'Alc-Subsc-ID-Str': [NOKIA, 11, 'text'],
  'Alc-Nat-Port-Range': [NOKIA, 121, 'text'],
  'Alc-Acct-Triggered-Reason': [NOKIA, 163, 'integer'],
  '3GPP-IMSI': [THREE_GPP, 1, 'text'],
  'H3C-NAT-IP-Address': [H3C, 32, 'ipv4'],
  'H3C-NAT-Start-Port': [H3C, 33, 'integer'],
  'H3C-NAT-End-Port': [H3C, 34, 'integer'],
  'H3C-VPN-Instance': [H3C, 104, 'text'],
} as const satisfies Record<string, readonly [vendor: number, type: number, value: ValueType]>;

export type AttributeName = keyof typeof DICTIONARY;

export const ACCOUNT_ATTRIBUTES = [
  'User-Name',
  'Calling-Station-Id',
  'NAS-Port-Id',
  'Class',
  'Chargeable-User-Identity',
  'ADSL-Agent-Circuit-Id',
  'ADSL-Agent-Remote-Id',
  'Alc-Subsc-ID-Str',
  '3GPP-IMSI',
] as const satisfies readonly AttributeName[];

export type AccountAttribute = (typeof ACCOUNT_ATTRIBUTES)[number];

/** RFC 2866 5.10, from 1. */
export const TERMINATE_CAUSES: readonly string[] = (
  'User-Request Lost-Carrier Lost-Service Idle-Timeout Session-Timeout Admin-Reset Admin-Reboot Port-Error NAS-Error ' +
  'NAS-Request NAS-Reboot Port-Unneeded Port-Preempted Port-Suspended Service-Unavailable Callback User-Error Host-Request'
).split(' ');

/** The numbers behind the names that a detail file has. */
export const VALUE_NAMES: Partial<Record<AttributeName, Readonly<Record<string, number>>>> = {
  'Acct-Status-Type': { Start: 1, Stop: 2, 'Interim-Update': 3, Alive: 3, 'Accounting-On': 7, 'Accounting-Off': 8 },
  'Acct-Terminate-Cause': Object.fromEntries(TERMINATE_CAUSES.map((name, index) => [name, index + 1])),
  'IP-Port-Range-Alloc': { Allocation: 1, Deallocation: 2 },
  'Alc-Acct-Triggered-Reason': { 'Nat-Free': 19, 'Nat-Map': 20, 'Nat-Update': 21 },
};
