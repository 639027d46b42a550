/** Extended attributes. A value travels as `"text"`, as `0x` and hexadecimal, or as `0s` and base64. */
import { exception } from '../../../protocol/exceptions.js';
import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import { XAttrSetFlag, type XAttrMessage } from '../../../protocol/messages/client-xattrs.js';
import type { ValueOf } from '../../../protocol/schema.js';
import { DONE, json } from '../answers.js';
import type { Handler } from '../call.js';
import { invalidParameter } from '../parameters.js';

const { methods } = ClientProtocol;
type XAttr = ValueOf<typeof XAttrMessage>;

const NAME = /^(user|trusted|security|system|raw)\.(.+)$/is;

const ENCODERS = {
  TEXT: (value: Buffer) => `"${value.toString()}"`,
  HEX: (value: Buffer) => `0x${value.toString('hex')}`,
  BASE64: (value: Buffer) => `0s${value.toString('base64')}`,
};

function parseName(text: string): XAttr {
  const [, namespace, name] = NAME.exec(text) ?? [];
  if (namespace === undefined || name === undefined) {
    const form = 'user., trusted., security., system. or raw., and then a name';
    throw exception('HadoopIllegalArgument', `The attribute "${text}" must be ${form}`);
  }
  return { namespace: namespace.toUpperCase() as XAttr['namespace'], name };
}

const formatName = ({ namespace, name }: XAttr) => `${namespace.toLowerCase()}.${name}`;

/** `Buffer.from` would drop what it cannot read, and so store another value. */
function parseValue(text: string): Buffer {
  const digits = text.slice(2);
  if (/^0x/i.test(text)) {
    if (/^[\da-f]*$/i.test(digits) && digits.length % 2 === 0) return Buffer.from(digits, 'hex');
    throw exception('IO', `The value "${text}" is not pairs of hexadecimal digits`);
  }
  if (/^0s/i.test(text)) {
    if (/^[\w+/-]*={0,2}$/.test(digits)) return Buffer.from(digits, 'base64');
    throw invalidParameter('xattr.value', `"${text}" is not base64`);
  }
  return Buffer.from(/^".*"$/s.test(text) ? text.slice(1, -1) : text);
}

export const get: Handler = async ({ caller, path: src, parameters }) => {
  const encode = ENCODERS[parameters.choice('encoding', ['TEXT', 'HEX', 'BASE64']) ?? 'TEXT'];
  const wanted = parameters.all('xattr.name').map(parseName);
  const { xAttrs } = await caller.call(methods.getXAttrs, { src, xAttrs: wanted });
  const described = xAttrs.map((xAttr) => ({
    name: formatName(xAttr),
    value: xAttr.value?.length ? encode(xAttr.value) : null,
  }));
  return json({ XAttrs: described });
};

/** The list is JSON within a string. */
export const list: Handler = async ({ caller, path: src }) => {
  const { xAttrs } = await caller.call(methods.listXAttrs, { src });
  return json({ XAttrNames: JSON.stringify(xAttrs.map(formatName)) });
};

export const set: Handler = async ({ caller, path: src, parameters }) => {
  const { XATTR_CREATE, XATTR_REPLACE } = XAttrSetFlag.values;
  const flags = parameters.choices('flag', ['CREATE', 'REPLACE']);
  if (flags.size === 0) parameters.missing('flag');
  const flag =
    (flags.has('CREATE') ? XATTR_CREATE : 0) | (flags.has('REPLACE') ? XATTR_REPLACE : 0);
  const text = parameters.text('xattr.value');
  const value = text === undefined ? undefined : parseValue(text);
  const xAttr = { ...parseName(parameters.required('xattr.name')), value };
  await caller.call(methods.setXAttr, { src, xAttr, flag });
  return DONE;
};

export const remove: Handler = async ({ caller, path: src, parameters }) => {
  const xAttr = parseName(parameters.required('xattr.name'));
  await caller.call(methods.removeXAttr, { src, xAttr });
  return DONE;
};
