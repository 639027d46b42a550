/** An operation begins with the protocol's version and an opcode. Its request message follows. */
import type { Message } from '../schema.js';
import type { TransferConnection } from './connection.js';
import { TransferError } from './errors.js';

const VERSION = 28;

const OPCODES = {
  WRITE_BLOCK: 80,
  READ_BLOCK: 81,
  READ_METADATA: 82,
  REPLACE_BLOCK: 83,
  COPY_BLOCK: 84,
  BLOCK_CHECKSUM: 85,
  TRANSFER_BLOCK: 86,
  REQUEST_SHORT_CIRCUIT_FDS: 87,
  RELEASE_SHORT_CIRCUIT_FDS: 88,
  REQUEST_SHORT_CIRCUIT_SHM: 89,
  BLOCK_GROUP_CHECKSUM: 90,
} as const;

export type Operation = keyof typeof OPCODES;

const OPERATIONS = Object.keys(OPCODES) as Operation[];

export function encodeOperation<T>(operation: Operation, type: Message<T>, request: T): Buffer {
  return Buffer.concat([Buffer.of(0, VERSION, OPCODES[operation]), type.encodeDelimited(request)]);
}

export async function readOperation(connection: TransferConnection): Promise<Operation> {
  const version = (await connection.read(2)).readUInt16BE();
  if (version !== VERSION) {
    throw new TransferError(
      'ERROR_INVALID',
      `This port speaks version ${VERSION} of the HDFS data transfer protocol, not ${version}`,
    );
  }
  const opcode = (await connection.read(1))[0]!;
  const operation = OPERATIONS.find((name) => OPCODES[name] === opcode);
  if (!operation) throw new TransferError('ERROR_INVALID', `There is no opcode ${opcode}`);
  return operation;
}
