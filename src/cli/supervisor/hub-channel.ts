/** The supervisor's `CoordinationHub`, as its children reach it over their IPC channels. */
import type { ChildProcess } from 'node:child_process';
import type { CoordinationHub } from '../../cluster/coordination-hub.js';
import type { Coordination, Member } from '../../cluster/coordination.js';
import { MountTable, type Mount } from '../../cluster/mount-table.js';
import { ViewHolder } from '../../cluster/view-holder.js';

interface PlainTable {
  readonly version: number;
  readonly mounts: readonly Mount[];
}

export type HubRequest =
  | { readonly type: 'hub-join' }
  | { readonly type: 'hub-announce'; readonly member: Member }
  | { readonly type: 'hub-publish'; readonly table: PlainTable }
  | { readonly type: 'hub-leave' };

export interface HubNews {
  readonly type: 'hub-view';
  readonly members: readonly Member[];
  readonly table?: PlainTable;
}

/** The channel carries other messages too. */
type Other = { readonly type: 'other' };

const toPlain = ({ version, mounts }: MountTable): PlainTable => ({ version, mounts });
const fromPlain = ({ version, mounts }: PlainTable) => new MountTable(version, mounts);

/** Sends the view after each change. A child that does not read gathers no queue: it gets the last. */
function keepInformed(child: ChildProcess, link: Coordination): void {
  let isSending = false;
  const send = () => {
    if (isSending || !child.connected) return;
    isSending = true;
    const { view } = link;
    const table = view.mounts && toPlain(view.mounts);
    child.send({ type: 'hub-view', members: view.members, table } satisfies HubNews, () => {
      isSending = false;
      if (link.view !== view) send();
    });
  };
  link.subscribe(send);
  send();
}

/** The supervisor's end. The child's membership ends with its channel. */
export function serveHub(hub: CoordinationHub, child: ChildProcess): void {
  let link: Coordination | undefined;
  const leave = () => {
    void link?.close();
    link = undefined;
  };
  child.on('message', (request: HubRequest | Other) => {
    if (request.type === 'hub-join' && child.connected) keepInformed(child, (link = hub.connect()));
    if (request.type === 'hub-announce') link?.announce(request.member);
    if (request.type === 'hub-publish') link?.publishMounts(fromPlain(request.table));
    if (request.type === 'hub-leave') leave();
  });
  child.once('disconnect', leave);
}

/** A child's end. Resolves with the first view. */
export async function joinHub(): Promise<Coordination> {
  const holder = new ViewHolder();
  // Sending fails only if the supervisor is dead, which ends this process.
  const send = (request: HubRequest) =>
    new Promise<void>((resolve) => process.send!(request, undefined, undefined, () => resolve()));
  await new Promise<void>((resolve) => {
    process.on('message', (news: HubNews | Other) => {
      if (news.type !== 'hub-view') return;
      holder.update({ members: news.members, mounts: news.table && fromPlain(news.table) });
      resolve();
    });
    void send({ type: 'hub-join' });
  });
  return {
    get view() {
      return holder.view;
    },
    subscribe: (listener) => holder.subscribe(listener),
    announce: (member) => void send({ type: 'hub-announce', member }),
    publishMounts: (mounts) => void send({ type: 'hub-publish', table: toPlain(mounts) }),
    close() {
      holder.close();
      return send({ type: 'hub-leave' });
    },
  };
}
