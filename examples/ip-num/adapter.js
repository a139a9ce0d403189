// The Pool of the npm package ip-num, behind the line protocol.
//
//   npm install --prefix examples/ip-num
//   ovsf validate --height 4 --profile static -- node examples/ip-num/adapter.js
const { IPv4CidrRange, IPv4Prefix, Pool } = require("ip-num");

let pool;
const held = new Map();

function attempt(action) {
  try {
    return action();
  } catch (error) {
    console.error(error.message); // the Pool says no by throwing
  }
}

function answer({ op, id, level, height }) {
  if (op === "reset") {
    pool = Pool.fromCidrRanges([IPv4CidrRange.fromCidr(`0.0.0.0/${32 - height}`)]);
    held.clear();
  } else if (op === "release") {
    pool.add([held.get(id).toRangeSet()]);
    held.delete(id);
    pool = attempt(() => pool.aggregate()) ?? pool;
  } else {
    const range = attempt(() => pool.getCidrRange(IPv4Prefix.fromNumber(BigInt(32 - level))));
    if (!range) return { ok: false };
    held.set(id, range);
    const index = Number(range.getFirst().getValue() >> BigInt(level));
    return { ok: true, placed: [{ id, level, index }] };
  }
  return { ok: true };
}

require("node:readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => console.log(JSON.stringify(answer(JSON.parse(line)))));
