import type { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { RequestOf, ResponseOf } from '../../protocol/schema.js';

type Methods = typeof ClientProtocol.methods;

/** The arguments of a ClientProtocol call. */
export type Request<Name extends keyof Methods> = RequestOf<Methods[Name]>;

export type Response<Name extends keyof Methods> = ResponseOf<Methods[Name]>;
