// MCAP by its authors' library, and samples by Foxglove's decoders.
//
//   peer.cjs read FILE          by the file's indexes; prints a line of JSON for each message
//   peer.cjs scan FILE          the same from its start, as far as it is whole
//   peer.cjs write FILE LAYOUT  a file as rosbag2 makes them; see `layouts`
"use strict";
const fs = require("node:fs");

// Or these two would try to load their WebAssembly by URL.
delete globalThis.fetch;
const lz4 = require("@foxglove/wasm-lz4");
const zstd = require("@foxglove/wasm-zstd");

const { McapIndexedReader, McapStreamReader, McapWriter } = require("@mcap/core");
const { parseIDL } = require("@foxglove/omgidl-parser");
const omgidl = require("@foxglove/omgidl-serialization");
const rosmsg = require("@foxglove/rosmsg");
const ros2 = require("@foxglove/rosmsg2-serialization");

const decompressHandlers = {
  lz4: (bytes, size) => lz4(bytes, Number(size)),
  zstd: (bytes, size) => zstd.decompress(bytes, Number(size)),
};

function print(value) {
  const plain = (_, part) =>
    typeof part === "bigint" ? Number(part)
    : part instanceof Map ? Object.fromEntries(part)
    : ArrayBuffer.isView(part) ? Array.from(part)
    : part;
  console.log(JSON.stringify(value, plain));
}

function printMessage(message, channel, schema) {
  const text = Buffer.from(schema.data).toString();
  const reader =
    schema.encoding === "ros2msg"
      ? new ros2.MessageReader(rosmsg.parse(text, { ros2: true }))
      : new omgidl.MessageReader(schema.name, parseIDL(text));
  print({
    topic: channel.topic,
    type: schema.name,
    sequence: message.sequence,
    metadata: channel.metadata,
    data: reader.readMessage(message.data),
  });
}

async function read(path) {
  const bytes = fs.readFileSync(path);
  const readable = {
    size: async () => BigInt(bytes.length),
    read: async (offset, size) => bytes.subarray(Number(offset), Number(offset + size)),
  };
  const reader = await McapIndexedReader.Initialize({ readable, decompressHandlers });
  print({
    messages: reader.statistics.messageCount,
    compressions: [...new Set(reader.chunkIndexes.map((index) => index.compression))].sort(),
  });
  for await (const message of reader.readMessages({ validateCrcs: true })) {
    const channel = reader.channelsById.get(message.channelId);
    printMessage(message, channel, reader.schemasById.get(channel.schemaId));
  }
}

function scan(path) {
  const reader = new McapStreamReader({ decompressHandlers, validateCrcs: true });
  reader.append(fs.readFileSync(path));
  const known = { Schema: new Map(), Channel: new Map() };
  for (let record; (record = reader.nextRecord()); ) {
    known[record.type]?.set(record.id, record);
    if (record.type !== "Message") continue;
    const channel = known.Channel.get(record.channelId);
    printMessage(record, channel, known.Schema.get(channel.schemaId));
  }
  print({ finished: reader.done() });
}

const layouts = {
  zstd: {
    compressChunk: (bytes) => ({ compression: "zstd", compressedData: zstd.compress(bytes) }),
  },
  plain: {},
  unchunked: { useChunks: false },
  unindexed: { useMessageIndex: false, useChunkIndex: false },
  unsummarized: { useStatistics: false, repeatSchemas: false, repeatChannels: false },
};

const rule = `\n${"=".repeat(80)}\n`;
const temperature =
  "std_msgs/Header header # when and where\nfloat64 temperature\nfloat64 variance\n" +
  `${rule}MSG: std_msgs/Header\nbuiltin_interfaces/Time stamp\nstring frame_id\n` +
  `${rule}MSG: builtin_interfaces/Time\nint32 sec\nuint32 nanosec\n`;

// The temperatures 0 to 19 on /heat, a millisecond apart, and stored with their halves exchanged.
async function write(path, layout) {
  const parts = [];
  let size = 0n;
  const writable = {
    position: () => size,
    write: async (bytes) => {
      parts.push(Buffer.from(bytes));
      size += BigInt(bytes.length);
    },
  };
  const writer = new McapWriter({ writable, chunkSize: 200, ...layouts[layout] });
  await writer.start({ profile: "ros2", library: "peer" });
  const schemaId = await writer.registerSchema({
    name: "sensor_msgs/msg/Temperature",
    encoding: "ros2msg",
    data: Buffer.from(temperature),
  });
  const profiles = "- history: keep_last\n  depth: 20\n  durability: transient_local\n";
  const channelId = await writer.registerChannel({
    schemaId,
    topic: "/heat",
    messageEncoding: "cdr",
    metadata: new Map([["offered_qos_profiles", profiles]]),
  });
  const encoder = new ros2.MessageWriter(rosmsg.parse(temperature, { ros2: true }));
  for (let sequence = 0; sequence < 20; ++sequence) {
    const value = (sequence + 10) % 20;
    const logTime = 1700000000000000000n + BigInt(value) * 1000000n;
    const header = { stamp: { sec: 1, nanosec: 2 }, frame_id: "oven" };
    const data = encoder.writeMessage({ header, temperature: value, variance: 0.5 });
    await writer.addMessage({ channelId, sequence, logTime, publishTime: logTime, data });
  }
  const data = Buffer.from("ignored");
  await writer.addAttachment({ name: "a", mediaType: "", logTime: 0n, createTime: 0n, data });
  await writer.addMetadata({ name: "rosbag2", metadata: new Map([["ROS_DISTRO", "jazzy"]]) });
  await writer.end();
  fs.writeFileSync(path, Buffer.concat(parts));
}

const [verb, ...words] = process.argv.slice(2);
Promise.all([lz4.isLoaded, zstd.isLoaded]).then(() => ({ read, scan, write })[verb](...words));
