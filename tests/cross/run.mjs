// Runs a program that was built for wasm32-unknown-unknown. A panic in it is thrown as an exception.
import { readFileSync } from "node:fs";

const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]));
process.exitCode = instance.exports.main(0, 0);
