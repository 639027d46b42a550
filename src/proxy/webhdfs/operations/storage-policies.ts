import type { BlockStoragePolicy } from '../../../protocol/messages/client-attributes.js';
import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import type { ValueOf } from '../../../protocol/schema.js';
import { DONE, json, type Json } from '../answers.js';
import type { Handler } from '../call.js';

const { methods } = ClientProtocol;

function describe(policy: ValueOf<typeof BlockStoragePolicy>): Json {
  return {
    // RPC does not carry this. Of HDFS's policies, only one has it.
    copyOnCreateFile: policy.name === 'LAZY_PERSIST',
    creationFallbacks: policy.creationFallbackPolicy?.storageTypes ?? [],
    id: policy.policyId,
    name: policy.name,
    replicationFallbacks: policy.replicationFallbackPolicy?.storageTypes ?? [],
    storageTypes: policy.creationPolicy.storageTypes,
  };
}

export const getAll: Handler = async ({ caller }) => {
  const { policies } = await caller.call(methods.getStoragePolicies, {});
  return json({ BlockStoragePolicies: { BlockStoragePolicy: policies.map(describe) } });
};

export const get: Handler = async ({ caller, path }) => {
  const { storagePolicy } = await caller.call(methods.getStoragePolicy, { path });
  return json({ BlockStoragePolicy: describe(storagePolicy) });
};

export const set: Handler = async ({ caller, path: src, parameters }) => {
  const policyName = parameters.required('storagepolicy');
  await caller.call(methods.setStoragePolicy, { src, policyName });
  return DONE;
};

export const unset: Handler = async ({ caller, path: src }) => {
  await caller.call(methods.unsetStoragePolicy, { src });
  return DONE;
};
