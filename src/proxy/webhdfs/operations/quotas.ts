import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import { DONE, json } from '../answers.js';
import type { Handler } from '../call.js';
import { LONG_MAX } from '../parameters.js';

const { methods } = ClientProtocol;

const NO_QUOTA = -1n;
const UNCHANGED = LONG_MAX;

export const getUsage: Handler = async ({ caller, path }) => {
  const { usage } = await caller.call(methods.getQuotaUsage, { path });
  const { fileAndDirectoryCount, quota, spaceConsumed, spaceQuota } = usage;
  return json({
    QuotaUsage: { fileAndDirectoryCount, quota, spaceConsumed, spaceQuota, typeQuota: {} },
  });
};

export const set: Handler = async ({ caller, path, parameters }) => {
  await caller.call(methods.setQuota, {
    path,
    namespaceQuota: parameters.long('namespacequota', NO_QUOTA) ?? UNCHANGED,
    storagespaceQuota: parameters.long('storagespacequota', NO_QUOTA) ?? UNCHANGED,
  });
  return DONE;
};
