import { buffer } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { Allowance } from '../../../src/values/allowance.ts';
import { readWorkbook } from '../../../src/values/xlsx/read.ts';
import { xlsxChunks } from '../../../src/values/xlsx/write.ts';
import { openZip } from '../../../src/values/zip.ts';

async function written(tables, maxRows?) {
  const allowance = new Allowance(1 << 24);
  const members = await openZip(await buffer(xlsxChunks(tables, maxRows)), 'x', allowance);
  return { members, sheets: await readWorkbook(members, 'x', allowance) };
}

it('keeps every cell as the text that it was', async () => {
  const row = ['=1+1', '004915123456789', '<f>&amp;', ' a\r\n\u0000\u001b', '_x0041_', '', '日本😀'];
  const { members, sheets } = await written([{ name: 'a/b', header: ['h'], rows: [row] }]);
  expect(sheets).toMatchObject([{ name: 'a b', rows: [{ cells: ['h'] }, { cells: row }] }]);
  expect(String(await members.get('xl/worksheets/sheet1.xml')())).not.toMatch(/<[fv]>/);
});

it('goes on in another sheet when one is full, and says where it cut a cell', async () => {
  const { sheets } = await written([{ name: 'A', header: ['h'], rows: [['1'], ['2'], ['x'.repeat(40_000)]] }], 3);
  expect(sheets.map(({ name, rows }) => [name, ...rows.map(({ cells }) => cells[0])])).toEqual([
    ['A', 'h', '1', '2'],
    ['A (2)', 'h', expect.stringMatching(/^x{32000,32767} \[cut/)],
  ]);
});

it('yields before it has taken every row', async () => {
  let taken = 0;
  function* rows() {
    for (; taken < 1e6; taken++) yield [String(taken)];
  }
  await xlsxChunks([{ name: 'A', header: ['h'], rows: rows() }]).next();
  expect(taken).toBeLessThan(10_000);
});
