import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { MessageChannel } from "node:worker_threads";
import t from "tap";
import { seededRandom } from "../../dist/base/random.js";
import { Exchange, exchangeMemory } from "../../dist/hosts/threads/exchange.js";
import { decode, encode } from "../../dist/messages/transport/codec.js";

function frameOf(sequence, length) {
  const route = { from: 0, to: 1, epoch: 2, phase: "solve" };
  if (length < 0) return { kind: "probe", envelope: route, received: 1, sent: sequence };
  const cause = sequence % 3 ? `2.s.${sequence}` : null;
  const id = `2.0.${sequence}`;
  return {
    kind: "data",
    envelope: { ...route, id, type: "Reduce", operation: 7, sequence, clock: 2 ** 40, cause },
    payload: encode({ values: new Float64Array(length).fill(sequence) }),
    checksum: -sequence - 1,
    received: 5,
    attempt: 1,
  };
}

const plain = ({ payload, ...frame }) => ({
  ...frame,
  payload: payload && Buffer.from(payload).toString("base64"),
});

t.test("frames of any size arrive whole and in order, at a host awake or asleep", async (t) => {
  const random = seededRandom(1);
  const { port1, port2 } = new MessageChannel();
  const [memory, arrived, sent] = [exchangeMemory(2), [], []];
  const host = { isBusy: true, deliver: (frame) => arrived.push(plain(frame)) };
  const ends = [new Exchange([null, port1], memory, {}), new Exchange([port2, null], memory, host)];
  for (let burst = 0; burst < 40; burst++) {
    // Some bursts overfill the ring, and some frames are too large for it.
    for (let count = 60 * random(); count > 0; count--) {
      const length = Math.floor(12_000 * random() ** 4) - 1;
      const frame = frameOf(sent.length, length);
      sent.push(plain(frame));
      ends[0].send(1, frame);
    }
    if (random() < 0.7) await setTimeout(5 * random());
  }
  for (let waits = 0; arrived.length < sent.length && waits < 500; waits++) await setTimeout(10);
  for (const end of ends) end.close();
  t.equal(arrived.length, sent.length);
  t.equal(
    sent.findIndex((frame, i) => !isDeepStrictEqual(frame, arrived[i])),
    -1,
  );
});

t.test("a message cannot reach the bytes of its neighbours", async (t) => {
  t.throws(() => decode(encode({ values: { $array: [0, 0, 8] } })), RangeError);
  t.throws(() => decode(encode({ values: { $array: [0, -8, 8] } })), RangeError);
});
