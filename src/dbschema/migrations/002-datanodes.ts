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
    duty               text    NOT NULL DEFAULT 'in-service' CHECK (duty IN (
      'in-service', 'decommissioning', 'decommissioned', 'entering-maintenance', 'in-maintenance')),
    rack               text    NOT NULL DEFAULT '/default-rack',
    -- The streams that it is reading and writing.
    load               integer NOT NULL DEFAULT 0,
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
    -- When a heartbeat last listed it as working.
    heard_at         bigint  NOT NULL DEFAULT 0,
    -- While the blocks of all its replicas are being reviewed, the id to go on from.
    sweep_from       bigint,
    -- Whether a report has written replicas for which no review has been asked yet.
    has_unreviewed   boolean NOT NULL DEFAULT false,
    UNIQUE (datanode_uuid, storage_id)
  );

  -- Storages that have been deleted, until their replicas have been too.
  CREATE TABLE forgotten_storages (number integer PRIMARY KEY);

  -- Replicas as DataNodes reported them, whether or not the database knows their block yet.
  CREATE TABLE replicas (
    block_id      bigint  NOT NULL,
    stamp         bigint  NOT NULL,
    length        bigint  NOT NULL,
    -- When it was last ordered deleted, although its block lives on.
    condemned_at  bigint,
    storage       integer NOT NULL,
    finalized     boolean NOT NULL,
    -- Whether a reader or its DataNode has found it damaged.
    corrupt       boolean NOT NULL DEFAULT false,
    -- Whether the block has a tombstone. It lets a storage's deletions be found by index.
    doomed        boolean NOT NULL DEFAULT false,
    PRIMARY KEY (block_id, storage)
  );
  CREATE INDEX replicas_by_storage ON replicas (storage, block_id);
  CREATE INDEX doomed_replicas ON replicas (storage, block_id) WHERE doomed;

  -- The blocks that need something done. Times are milliseconds since 1970.
  CREATE TABLE ailing_blocks (
    block_id             bigint   PRIMARY KEY,
    -- When to look again. For a parked block, when it was parked.
    due_at               bigint   NOT NULL,
    -- Since when it has had a location that its DataNode has not reported.
    unconfirmed_since    bigint,
    -- The lowest comes first.
    urgency              smallint NOT NULL,
    -- Its file's.
    replication          smallint NOT NULL,
    -- Whether nothing can be done for it until the DataNodes change.
    parked               boolean  NOT NULL,
    has_corrupt_replica  boolean  NOT NULL,
    ailment              text     NOT NULL
  );
  CREATE INDEX ailing_blocks_in_turn ON ailing_blocks (parked, urgency, due_at);

  CREATE TABLE block_manager (
    singleton             boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    under_replicated      bigint  NOT NULL DEFAULT 0,
    corrupt               bigint  NOT NULL DEFAULT 0,
    missing               bigint  NOT NULL DEFAULT 0,
    -- Those of the missing blocks that were to have one replica.
    missing_unreplicated  bigint  NOT NULL DEFAULT 0,
    last_copies           bigint  NOT NULL DEFAULT 0,
    misplaced             bigint  NOT NULL DEFAULT 0,
    doomed_replicas       bigint  NOT NULL DEFAULT 0,
    -- When the last review of all blocks began and, until it has ended, the id to go on from.
    patrol_began_at       bigint  NOT NULL DEFAULT extract(epoch FROM now()) * 1000,
    patrol_from           bigint,
    -- The host and topology files, as they were when they last made sense.
    node_files            json
  );
  INSERT INTO block_manager DEFAULT VALUES;

  -- When the block manager took the tombstone up, or last found that it was still needed.
  ALTER TABLE block_tombstones ADD reviewed_at timestamptz;
  CREATE INDEX tombstones_by_review ON block_tombstones (reviewed_at) WHERE NOT pending;
`;
