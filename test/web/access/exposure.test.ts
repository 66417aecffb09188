import { expect, test } from 'vitest';
import { settingsSchema } from '../../../src/config/schema.ts';
import { fileDoor } from '../../../src/web/access/door.ts';
import { requireEncryption, requireLoopback, Site } from '../../../src/web/access/site.ts';

const proxy = { behind_proxy: '192.0.2.0/28', serve_url: 'https://cgnat.example.net' };
const allows = (check, given) => {
  try {
    check(settingsSchema.parse(given), 'there are no accounts');
    return true;
  } catch (error) {
    if (error.exitCode !== 2) throw error;
    return false;
  }
};

test.each([
  [{}, true, true],
  [{ http: '[::1]:8739' }, true, true],
  [{ http: 'localhost:8739' }, true, true],
  [{ http: ':8739' }, true, true],
  [{ http: '0.0.0.0:8739' }, false, false],
  [{ http: '[::]:8739' }, false, false],
  [{ http: '127.example.net:8739' }, false, false],
  [{ http: '0.0.0.0:8739', serve_url: proxy.serve_url }, false, false],
  [{ http: '0.0.0.0:8739', http_cert_file: 'cert.pem' }, true, false],
  [{ http: '0.0.0.0:8739', ...proxy }, true, false],
  [{ http: '0.0.0.0:8739', ...proxy, serve_url: 'http://cgnat.example.net' }, false, false],
  [proxy, true, false],
])('%j may listen with sign-in: %s; and without: %s', (given, guarded, open) => {
  expect([allows(requireEncryption, given), allows(requireLoopback, given)]).toEqual([guarded, open]);
});

test('files are refused off loopback before they are read', async () => {
  await expect(fileDoor(settingsSchema.parse({ http: '0.0.0.0:8739' }), ['absent.pcap'], () => {})).rejects.toThrow(
    'only on loopback',
  );
});

test('only the declared proxy is let in, and only it is believed', () => {
  const site = new Site(settingsSchema.parse(proxy), undefined, true);
  const from = (remoteAddress, forwarded) =>
    site.admit(
      { socket: { remoteAddress }, headers: { host: 'cgnat.example.net', 'x-forwarded-for': forwarded } },
      true,
    );
  expect(from('::ffff:192.0.2.1', '203.0.113.5, 198.51.100.9, 192.0.2.2')).toBe('198.51.100.9');
  expect(from('192.0.2.1', 'nonsense')).toBe('192.0.2.1');
  expect(from('127.0.0.1', '198.51.100.9')).toBe('127.0.0.1');
  expect(() => from('192.0.2.99', '192.0.2.1')).toThrow('only the declared proxy');
});
