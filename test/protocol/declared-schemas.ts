/** Everything that `src/protocol/messages/` declares, so that no new file escapes the tests. */
import { readdirSync } from 'node:fs';

const FOLDER = new URL('../../src/protocol/messages/', import.meta.url);

export const messages = new Set();
export const enums = new Set();
export const protocols = new Set();

function collect(value) {
  if (value?.service && value.methods) {
    protocols.add(value);
    for (const { request, response } of Object.values(value.methods)) {
      collect(request);
      collect(response);
    }
  } else if (value?.typeName && value.fields) {
    messages.add(value);
    for (const field of Object.values(value.fields)) collect(field.type);
  } else if (value?.typeName && value.values) {
    enums.add(value);
  }
}

for (const file of readdirSync(FOLDER, { recursive: true })) {
  if (file.endsWith('.ts')) Object.values(await import(`${FOLDER.href}${file}`)).forEach(collect);
}
