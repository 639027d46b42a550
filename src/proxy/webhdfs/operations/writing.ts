/** Both steps of the operations that write a file. The first changes nothing. */
import { FileWriter } from '../../../client/data/file-writer.js';
import type { WantedFile } from '../../../client/data/open-file.js';
import { duringTransfer } from '../../../client/data/transfer.js';
import { formatAddress } from '../../../protocol/address.js';
import { DONE } from '../answers.js';
import type { Call, Handler } from '../call.js';
import { encodePath } from '../target.js';
import { readModes, readReplication } from './changes.js';
import { checkPath, holdersAt, isSecondStep, lengthOf, redirect } from './redirects.js';

const FILE_MODE = 0o644;

const CREATE_PARAMETERS = [
  'blocksize',
  'buffersize',
  'createflag',
  'createparent',
  'overwrite',
  'permission',
  'replication',
  'unmaskedpermission',
];

/** Only the first two have a bearing here. Every block is synced, and no replica is local. */
const CREATE_FLAGS = [
  'CREATE',
  'OVERWRITE',
  'APPEND',
  'SYNC_BLOCK',
  'LAZY_PERSIST',
  'NEW_BLOCK',
  'NO_LOCAL_WRITE',
  'SHOULD_REPLICATE',
  'IGNORE_CLIENT_LOCALITY',
  'NO_LOCAL_RACK',
] as const;

function readWantedFile(call: Call): WantedFile {
  const { path, parameters, session } = call;
  const flags = parameters.choices('createflag', CREATE_FLAGS);
  const overwrites = parameters.boolean('overwrite') === true || flags.has('OVERWRITE');
  checkPath(path);
  return {
    path,
    ifExists: overwrites ? 'replace' : 'fail',
    mustExist: flags.size > 0 && !flags.has('CREATE'),
    createsParents: parameters.boolean('createparent') ?? true,
    modes: readModes(parameters, FILE_MODE),
    replication: readReplication(call),
    blockSize: parameters.number('blocksize', 1) ?? session.defaults.blockSize,
  };
}

export const create: Handler = async (call) => {
  const wanted = readWantedFile(call);
  if (!isSecondStep(call)) return redirect(call, call.parameters.only(CREATE_PARAMETERS));
  await receive(call, wanted);
  const location = `hdfs://${formatAddress(call.fileSystem)}${encodePath(call.path)}`;
  return { status: 201, headers: { Location: location } };
};

export const append: Handler = async (call) => {
  const wanted = readWantedFile(call);
  if (!isSecondStep(call)) {
    const length = await lengthOf(call);
    const holders = length > 0 ? await holdersAt(call, length - 1) : undefined;
    return redirect(call, call.parameters.only(['buffersize']), holders);
  }
  await receive(call, { ...wanted, ifExists: 'append', mustExist: true });
  return DONE;
};

/** This outlives a client that goes away: as in HDFS, its file is closed with what has arrived. */
async function receive(call: Call, wanted: WantedFile): Promise<void> {
  // An old file must not be replaced for a client that has already given up.
  call.signal.throwIfAborted();
  await duringTransfer(call.session, undefined, async (transfer) => {
    const writer = await FileWriter.open(transfer, wanted);
    try {
      for await (const data of call.readBody()) await writer.write(data);
      await writer.finish();
    } finally {
      writer.close();
    }
  });
}
