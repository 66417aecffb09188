import { damaged } from '../../../values/allowance.ts';
import { Refusal } from '../../../values/refusal.ts';
import { entitiesRefusal, walkXml } from '../../../values/xml.ts';
import { fieldText, type Notice, type Notices } from './notice.ts';

const COLUMNS = {
  address: 'Source/IP_Address',
  port: 'Source/Port',
  time: 'Source/TimeStamp',
  protocol: 'Source/Protocol',
};

/** The ACNS notices in a text, which may be a letter around them. */
export function readAcns(text: string, name: string): Notices {
  if (/<!ENTITY|<!DOCTYPE\s+(?!html)/i.test(text)) throw entitiesRefusal(name);
  const notices: Notice[] = [];
  const opening = /<((?:\w{1,20}:)?Infringement)[\s>]/g;
  for (let start = opening.exec(text); start; start = opening.exec(text)) {
    const closing = new RegExp(`</${start[1]}\\s*>`, 'g');
    closing.lastIndex = start.index;
    if (!closing.test(text)) throw damaged(name, 'its ACNS notice has no end');
    notices.push(noticeOf(text.slice(start.index, closing.lastIndex), name));
    opening.lastIndex = closing.lastIndex;
  }
  return { format: 'acns', columns: COLUMNS, notices };
}

function noticeOf(xml: string, name: string): Notice {
  const fields = new Map<string, string | undefined>();
  let repeated: string | undefined;
  // Senders leave the ampersands of titles bare.
  walkXml(xml.replace(/&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)/g, '&amp;'), name, {
    close(path, text) {
      // Content/Item and History have times of their own.
      if (path.length !== 3) return;
      const [key, value] = [path.slice(1).join('/'), fieldText(text)];
      if (Object.values(COLUMNS).includes(key) && fields.has(key) && fields.get(key) !== value) repeated = key;
      fields.set(key, value);
    },
  });
  return {
    reference: fields.get('Case/ID'),
    address: fields.get(COLUMNS.address),
    port: fields.get(COLUMNS.port),
    time: fields.get(COLUMNS.time),
    protocol: fields.get(COLUMNS.protocol),
    ...(repeated && {
      refusal: new Refusal(`the notice has ${repeated} twice; ask which is meant`, { field: 'row', code: 'several' }),
    }),
  };
}
