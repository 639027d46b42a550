/** What the block manager knows. It alone writes these tables. */
export const datanodes = `
  CREATE TABLE datanodes (
    uuid               text    PRIMARY KEY,
    ip_address         text    NOT NULL,
    host_name          text    NOT NULL,
    transfer_port      integer NOT NULL,
    http_port          integer NOT NULL,
    ipc_port           integer NOT NULL,
    state              text    NOT NULL CHECK (state IN ('live', 'stale', 'dead')),
    transfers          integer NOT NULL DEFAULT 0,
    last_heartbeat_at  bigint  NOT NULL
  );

  -- Pipelines and replicas name a storage by its number, which is never reused.
  CREATE TABLE storages (
    number           integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
    datanode_uuid    text    NOT NULL REFERENCES datanodes,
    storage_id       text    NOT NULL,
    -- A constant of Hadoop's StorageType: DISK, SSD, and so on.
    type             text    NOT NULL,
    failed           boolean NOT NULL DEFAULT false,
    capacity         bigint  NOT NULL DEFAULT 0,
    used             bigint  NOT NULL DEFAULT 0,
    remaining        bigint  NOT NULL DEFAULT 0,
    block_pool_used  bigint  NOT NULL DEFAULT 0,
    UNIQUE (datanode_uuid, storage_id)
  );

  -- Replicas as DataNodes reported them, whether or not the database knows their block yet.
  CREATE TABLE replicas (
    block_id   bigint  NOT NULL,
    stamp      bigint  NOT NULL,
    length     bigint  NOT NULL,
    storage    integer NOT NULL,
    finalized  boolean NOT NULL,
    -- Whether the block has a tombstone. It lets a storage's deletions be found by index.
    doomed     boolean NOT NULL DEFAULT false,
    PRIMARY KEY (block_id, storage)
  );
  CREATE INDEX replicas_by_storage ON replicas (storage, block_id);
  CREATE INDEX doomed_replicas ON replicas (storage, block_id) WHERE doomed;

  -- When the block manager took the tombstone up, or last found that it was still needed.
  ALTER TABLE block_tombstones ADD reviewed_at timestamptz;
  CREATE INDEX tombstones_by_review ON block_tombstones (reviewed_at) WHERE NOT pending;
`;
