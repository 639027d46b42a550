import { beforeAll, describe, expect, test } from 'vitest';
import { ExtendedBlock, StorageType } from '../../src/protocol/messages/blocks.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import {
  FIRST_OWN_FIELD,
  int64,
  optional,
  packed,
  required,
  uint64,
} from '../../src/protocol/schema.js';
import { readHadoopDescriptors } from '../hadoop/descriptors.js';
import { enums, messages, protocols } from './declared-schemas.js';

let hadoop;

beforeAll(async () => {
  hadoop = await readHadoopDescriptors();
});

function differences(subject, ours, theirs) {
  if (!theirs) return [`${subject} is unknown to Hadoop`];
  return Object.keys(ours)
    .filter((key) => ours[key] !== theirs[key])
    .map((key) => `${subject}: ${key} is ${ours[key]}, but ${theirs[key]} in Hadoop`);
}

function messageFaults({ typeName, fields }) {
  const theirFields = hadoop.messages[typeName];
  if (!theirFields) return [`${typeName} is unknown to Hadoop`];
  const isOwn = ([name, { number, label }]) =>
    name.startsWith('banyan') &&
    label === 'optional' &&
    number >= FIRST_OWN_FIELD &&
    theirFields.every((field) => field.number < FIRST_OWN_FIELD);
  const shared = Object.entries(fields).filter((entry) => !isOwn(entry));
  const wrong = shared.flatMap(([name, { number, type, label, packed }]) =>
    differences(
      `${typeName}.${name}`,
      { number, type: type.typeName, label, packed },
      theirFields.find((field) => field.name === name),
    ),
  );
  const missing = theirFields
    .filter(({ name, label }) => label === 'required' && !fields[name])
    .map(({ name }) => `${typeName} lacks the required field ${name}`);
  return [...wrong, ...missing];
}

/** An enum has to be complete: a value that we lack could not be decoded. */
function enumFaults({ typeName, values }) {
  const theirs = hadoop.enums[typeName];
  const missing = Object.keys(theirs ?? {}).filter((name) => !(name in values));
  return [
    ...differences(typeName, values, theirs),
    ...missing.map((name) => `${typeName} lacks ${name}`),
  ];
}

function protocolFaults({ service, methods }) {
  return Object.values(methods).flatMap(({ name, request, response }) =>
    differences(
      `${service}.${name}`,
      { request: request.typeName, response: response.typeName },
      hadoop.services[service]?.[name],
    ),
  );
}

describe("against the descriptors in Hadoop's jars", () => {
  test('every message matches', () => {
    expect(messages).toContain(ExtendedBlock);
    expect([...messages].flatMap(messageFaults)).toEqual([]);
  });

  test('every enum matches', () => {
    expect(enums).toContain(StorageType);
    expect([...enums].flatMap(enumFaults)).toEqual([]);
  });

  test('every method matches', () => {
    expect(protocols).toContain(ClientProtocol);
    expect([...protocols].flatMap(protocolFaults)).toEqual([]);
  });

  test("ClientProtocol's requests are whole, so that no option is ignored unseen", () => {
    for (const { request } of Object.values(ClientProtocol.methods)) {
      const theirs = hadoop.messages[request.typeName].map(({ name }) => name);
      expect(Object.keys(request.fields), request.typeName).toEqual(theirs);
    }
  });
});

describe('the comparison notices', () => {
  test.each([
    ['number', { numBytes: optional(5, uint64) }, 'number is 5, but 4'],
    ['type', { numBytes: optional(4, int64) }, 'type is int64, but uint64'],
    ['label', { numBytes: required(4, uint64) }, 'label is required, but optional'],
    ['packing', { numBytes: packed(4, uint64) }, 'packed is true, but false'],
    ['number for one of ours', { banyanSize: optional(9, uint64) }, 'banyanSize is unknown'],
    ['name', { byteCount: optional(4, uint64) }, 'byteCount is unknown'],
  ])('a field with the wrong %s', (_, change, fault) => {
    const altered = { ...ExtendedBlock, fields: { ...ExtendedBlock.fields, ...change } };
    expect(messageFaults(altered).join()).toContain(fault);
  });

  test('a missing required field', () => {
    const faults = messageFaults({ ...ExtendedBlock, fields: {} });
    expect(faults.join()).toContain('lacks the required field poolId');
  });

  test('a wrong or missing enum value', () => {
    const faults = enumFaults({ ...StorageType, values: { DISK: 2 } }).join();
    expect(faults).toContain('DISK is 2, but 1');
    expect(faults).toContain('lacks SSD');
  });

  test('a method with the wrong reply', () => {
    const { rename, rename2 } = ClientProtocol.methods;
    const methods = { rename: { ...rename, response: rename2.response } };
    expect(protocolFaults({ ...ClientProtocol, methods }).join()).toContain('rename: response is');
  });
});
