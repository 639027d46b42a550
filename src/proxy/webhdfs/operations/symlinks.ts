import { ClientProtocol } from '../../../protocol/messages/client-protocol.js';
import { DONE, json } from '../answers.js';
import type { Handler } from '../call.js';

const { methods } = ClientProtocol;

const LINK_MODE = 0o777;

export const create: Handler = async ({ caller, path: link, parameters }) => {
  await caller.call(methods.createSymlink, {
    link,
    target: parameters.absolutePath('destination'),
    dirPerm: { perm: LINK_MODE },
    createParent: parameters.boolean('createparent') ?? true,
  });
  return DONE;
};

export const getTarget: Handler = async ({ caller, path }) => {
  const { targetPath = null } = await caller.call(methods.getLinkTarget, { path });
  return json({ Path: targetPath });
};
