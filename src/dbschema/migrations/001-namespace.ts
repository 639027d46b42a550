/**
 * The namespace and its blocks. In each large table the first column of the primary key is the one
 * to distribute by. Text from users is stored as `stored-text.ts` describes.
 */
export const namespace = `
  CREATE TABLE cluster (
    singleton      boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    cluster_id     text    NOT NULL,
    block_pool_id  text    NOT NULL,
    namespace_id   integer NOT NULL,
    created_at     bigint  NOT NULL,
    next_inode_id  bigint  NOT NULL,
    next_block_id  bigint  NOT NULL
  );

  CREATE TABLE namenodes (
    id                text    PRIMARY KEY,
    -- Raised by every start. Only the process that raised it may flush.
    epoch             integer NOT NULL,
    -- The epoch that wrote the log's unflushed records. It trails "epoch" until they are replayed.
    log_epoch         integer NOT NULL,
    flushed_position  bigint  NOT NULL,
    -- Whether the log's epoch ended with nothing left in its edit log.
    stopped_cleanly   boolean NOT NULL
  );

  CREATE TABLE inodes (
    parent_id        bigint   NOT NULL,
    id               bigint   NOT NULL,
    modified_at      bigint   NOT NULL,
    accessed_at      bigint   NOT NULL,
    -- A file's own bytes, and what they take with replication. For a directory, the totals of
    -- the files directly in it.
    length           bigint   NOT NULL,
    space            bigint   NOT NULL,
    -- Files only.
    block_size       bigint,
    block_count      integer,
    replication      smallint,
    mode             smallint NOT NULL,
    -- The id of one of HDFS's policies, or 0 for that of the directory above.
    storage_policy   smallint NOT NULL DEFAULT 0,
    -- Directories only.
    file_count       integer,
    directory_count  integer,
    is_directory     boolean  NOT NULL,
    name             text     COLLATE "C" NOT NULL,
    owner_name       text     NOT NULL,
    group_name       text     NOT NULL,
    -- Open files only.
    lease_holder     text,
    lease_address    text,
    -- JSON, for the few that have an ACL, extended attributes, a quota or a link's target.
    extras           text,
    -- JSON, for the directories that keep the books of a quota.
    ledger           text,
    PRIMARY KEY (parent_id, name)
  );
  CREATE INDEX inodes_by_id ON inodes (id);
  CREATE INDEX subdirectories ON inodes (parent_id, name) WHERE is_directory;
  CREATE INDEX open_files ON inodes (lease_holder, id) WHERE lease_holder IS NOT NULL;

  -- One row for each use of a block by a file.
  CREATE TABLE blocks (
    file_id       bigint    NOT NULL,
    block_id      bigint    NOT NULL,
    file_offset   bigint    NOT NULL,
    length        bigint    NOT NULL,
    stamp         bigint    NOT NULL,
    -- The highest stamp ever handed out for the block. Replicas may carry it before "stamp" does.
    issued_stamp  bigint    NOT NULL,
    ordinal       integer   NOT NULL,
    -- 0 committed, 1 committed with only corrupt replicas, 2 writing, 3 recovering, 4 truncating.
    state         smallint  NOT NULL,
    -- Where clients are sent: the writer's pipeline, until the block manager corrects it.
    storages      integer[] NOT NULL,
    PRIMARY KEY (file_id, ordinal)
  );
  CREATE INDEX blocks_by_id ON blocks (block_id);
  CREATE INDEX unfinished_blocks ON blocks ((state > 2), block_id) WHERE state >= 2;

  -- Deleted inodes whose children or blocks are still to be removed.
  CREATE TABLE reap_queue (
    inode_id  bigint PRIMARY KEY,
    namenode  text   NOT NULL
  );

  -- Blocks that no file uses any more, written by NameNodes. Nothing else permits deleting a replica.
  CREATE TABLE block_tombstones (
    block_id    bigint      PRIMARY KEY,
    created_at  timestamptz NOT NULL DEFAULT now(),
    -- True until the block manager has taken the tombstone up.
    pending     boolean     NOT NULL DEFAULT true
  );
  CREATE INDEX pending_tombstones ON block_tombstones (block_id) WHERE pending;

  -- Blocks, and whole files, that the block manager is to look at because they have changed.
  CREATE TABLE block_reviews (
    number    bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
    block_id  bigint,
    file_id   bigint,
    CHECK ((block_id IS NULL) <> (file_id IS NULL))
  );

  -- The replies to one client's at-most-once calls, packed into one row per flush.
  CREATE TABLE saved_replies (
    client_id     uuid        NOT NULL,
    position      bigint      NOT NULL,
    created_at    timestamptz NOT NULL DEFAULT now(),
    first_call    integer     NOT NULL,
    last_call     integer     NOT NULL,
    namenode      text        NOT NULL,
    replies       bytea       NOT NULL,
    PRIMARY KEY (client_id, namenode, position)
  );
  ALTER TABLE saved_replies ALTER replies SET STORAGE EXTERNAL;
  CREATE INDEX saved_replies_by_age ON saved_replies (created_at);
`;
