/**
 * Declares a protobuf message once, giving both its protobufjs codec and its TypeScript type.
 *
 * Decoded values are plain objects. An absent optional field is `undefined` (declared defaults are
 * left to the reader, because presence matters to Hadoop), and enums are their constants' names.
 */
import protobuf from 'protobufjs';

/** A field's wire type, with its conversions to and from what protobufjs handles. */
export interface FieldType<T> {
  /** A protobuf scalar's name, or the full name of a message or enum. */
  readonly typeName: string;
  readonly reflection?: protobuf.Type | protobuf.Enum;
  readonly fromWire: (raw: unknown) => T;
  toWire(value: T): unknown;
}

export interface Field<Label extends 'required' | 'optional' | 'repeated', T> {
  readonly number: number;
  readonly label: Label;
  readonly type: FieldType<T>;
  readonly packed: boolean;
}

export type Fields = Record<string, Field<'required' | 'optional' | 'repeated', unknown>>;

export interface Message<T> extends FieldType<T> {
  readonly fields: Fields;
  encode(value: T): Buffer;
  /** The encoding, after its length as a varint. */
  encodeDelimited(value: T): Buffer;
  /** Throws if the bytes are malformed or lack a required field. `bytes` fields alias the input. */
  decode(bytes: Buffer, start?: number, end?: number): T;
}

export interface Enumeration<Name extends string> extends FieldType<Name> {
  readonly values: Readonly<Record<Name, number>>;
}

export type ValueOf<T> = T extends FieldType<infer Value> ? Value : never;

type NamesWith<F extends Fields, Label> = {
  [Name in keyof F]: F[Name]['label'] extends Label ? Name : never;
}[keyof F];

type Flatten<T> = { [Key in keyof T]: T[Key] };

type MessageValue<F extends Fields> = Flatten<
  { [Name in NamesWith<F, 'required'>]: ValueOf<F[Name]['type']> } & {
    [Name in NamesWith<F, 'optional'>]?: ValueOf<F[Name]['type']>;
  } & { [Name in NamesWith<F, 'repeated'>]: ValueOf<F[Name]['type']>[] }
>;

export function required<T>(number: number, type: FieldType<T>): Field<'required', T> {
  return { number, label: 'required', type, packed: false };
}

export function optional<T>(number: number, type: FieldType<T>): Field<'optional', T> {
  return { number, label: 'optional', type, packed: false };
}

export function repeated<T>(number: number, type: FieldType<T>): Field<'repeated', T> {
  return { number, label: 'repeated', type, packed: false };
}

export function packed<T>(number: number, type: FieldType<T>): Field<'repeated', T> {
  return { number, label: 'repeated', type, packed: true };
}

const asIs = (value: unknown): unknown => value;

function scalar<T>(typeName: string): FieldType<T> {
  return { typeName, fromWire: asIs as (raw: unknown) => T, toWire: asIs };
}

export const bool = scalar<boolean>('bool');
export const string = scalar<string>('string');
export const bytes = scalar<Buffer>('bytes');
export const float = scalar<number>('float');
export const double = scalar<number>('double');
export const int32 = scalar<number>('int32');
export const uint32 = scalar<number>('uint32');
export const sint32 = scalar<number>('sint32');
export const fixed32 = scalar<number>('fixed32');
export const sfixed32 = scalar<number>('sfixed32');

const TWO_TO_32 = 2 ** 32;
const TWO_TO_63 = 2 ** 63;
const JAVA_LONG_MAX = { low: -1, high: 0x7fffffff };

/** A Java long as a signed number: exact up to 2^53, and Long.MAX_VALUE survives a round trip. */
function longAsNumber(typeName: string): FieldType<number> {
  return {
    typeName,
    fromWire(raw) {
      const { low, high } = raw as protobuf.Long;
      return (high | 0) * TWO_TO_32 + (low >>> 0);
    },
    toWire: (value) => (value >= TWO_TO_63 ? JAVA_LONG_MAX : value),
  };
}

/** A Java long with all 64 bits, signed whatever its wire type says. */
function longAsBigint(typeName: string): FieldType<bigint> {
  return {
    typeName,
    fromWire(raw) {
      const { low, high } = raw as protobuf.Long;
      return (BigInt(high | 0) << 32n) | BigInt(low >>> 0);
    },
    toWire: (value) => ({
      low: Number(BigInt.asIntN(32, value)),
      high: Number(BigInt.asIntN(32, value >> 32n)),
    }),
  };
}

export const int64 = longAsNumber('int64');
export const uint64 = longAsNumber('uint64');
export const sint64 = longAsNumber('sint64');
export const fixed64 = longAsNumber('fixed64');
export const sfixed64 = longAsNumber('sfixed64');
export const bigInt64 = longAsBigint('int64');
export const bigUint64 = longAsBigint('uint64');
export const bigFixed64 = longAsBigint('fixed64');

/** Every type sits directly under one root, so protobufjs needs no packages or nesting. */
const root = new protobuf.Root();

function flatName(fullName: string): string {
  return fullName.replaceAll('.', '_');
}

export function enumeration<const Name extends string>(
  fullName: string,
  values: Record<Name, number>,
): Enumeration<Name> {
  const reflection = protobuf.Enum.fromJSON(flatName(fullName), { edition: 'proto2', values });
  root.add(reflection);
  return {
    typeName: fullName,
    reflection,
    values,
    fromWire: (raw) => reflection.valuesById[raw as number] as Name,
    toWire: (name) => values[name],
  };
}

function reflect(fullName: string, fields: Fields): protobuf.Type {
  const descriptors: Record<string, protobuf.IField> = {};
  for (const [name, field] of Object.entries(fields)) {
    descriptors[name] = {
      id: field.number,
      rule: field.label,
      type: flatName(field.type.typeName),
      options: field.packed ? { packed: true } : undefined,
    };
  }
  const type = protobuf.Type.fromJSON(flatName(fullName), {
    edition: 'proto2',
    fields: descriptors,
  });
  root.add(type);
  return type;
}

type Untyped = Record<string, unknown>;

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * Generates the conversion of one decoded message, as protobufjs generates its decoder: a loop that
 * served every message would cost more than the decoding. Only our own field names enter the code.
 */
function compileFromWire(fields: Fields): unknown {
  const members = Object.entries(fields);
  const properties = members.map(([name, { label, type }], index) => {
    const isScalar = type.fromWire === asIs;
    const converted = isScalar ? `raw.${name}` : `convert[${index}](raw.${name})`;
    if (label === 'required') return `${name}: ${converted}`;
    if (label === 'repeated') return `${name}: raw.${name}.map(convert[${index}])`;
    return `${name}: Object.hasOwn(raw, '${name}') ? ${converted} : undefined`;
  });
  const convert = members.map(([, { type }]) => type.fromWire);
  return protobuf.util.codegen(['raw'])(`return { ${properties.join(', ')} }`)({ convert });
}

export function message<F extends Fields>(fullName: string, fields: F): Message<MessageValue<F>> {
  const reflection = reflect(fullName, fields);
  const members = Object.entries(fields).map(([name, { label, type }]) => ({ name, label, type }));

  const fromWire = compileFromWire(fields) as (raw: unknown) => MessageValue<F>;

  function toWire(value: MessageValue<F>): Untyped {
    const raw: Untyped = {};
    for (const { name, label, type } of members) {
      const member = (value as Untyped)[name];
      if (member === undefined) {
        if (label === 'required') throw new TypeError(`${fullName} needs its field ${name}`);
      } else if (label === 'repeated') {
        raw[name] = (member as unknown[]).map((item) => type.toWire(item));
      } else {
        raw[name] = type.toWire(member);
      }
    }
    return raw;
  }

  return {
    typeName: fullName,
    reflection,
    fields,
    fromWire,
    toWire,
    encode: (value) => asBuffer(reflection.encode(toWire(value)).finish()),
    encodeDelimited: (value) => asBuffer(reflection.encodeDelimited(toWire(value)).finish()),
    decode(bytes, start = 0, end = bytes.length) {
      const reader = new protobuf.BufferReader(bytes);
      reader.pos = start;
      return fromWire(reflection.decode(reader, end - start));
    },
  };
}

/** One remote procedure. */
export interface Method<Request, Response> {
  readonly protocol: string;
  readonly name: string;
  readonly request: Message<Request>;
  readonly response: Message<Response>;
}

export type RequestOf<M> = M extends { request: Message<infer Request> } ? Request : never;
export type ResponseOf<M> = M extends { response: Message<infer Response> } ? Response : never;

type Signatures = Record<string, readonly [Message<unknown>, Message<unknown>]>;

export interface Protocol<S extends Signatures> {
  /** The Java interface's name, as callers send it. */
  readonly name: string;
  /** The full name of the protobuf service. */
  readonly service: string;
  readonly methods: {
    readonly [Name in keyof S]: Method<ValueOf<S[Name][0]>, ValueOf<S[Name][1]>>;
  };
}

/** Declares an RPC protocol from `method: [Request, Response]` pairs. */
export function protocol<const S extends Signatures>(
  name: string,
  service: string,
  signatures: S,
): Protocol<S> {
  const methods = Object.entries(signatures).map(([method, [request, response]]) => [
    method,
    { protocol: name, name: method, request, response },
  ]);
  return { name, service, methods: Object.fromEntries(methods) as Protocol<S>['methods'] };
}

/** Fields that Banyan adds to Hadoop's messages are numbered from here. Hadoop passes over them. */
export const FIRST_OWN_FIELD = 1000;
