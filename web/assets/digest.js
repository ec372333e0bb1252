// Hashes the files that are chosen in parts/hashing.html, without sending them anywhere.
// crypto.subtle is no help: it needs a whole file in memory, and plain HTTP does not have it.
"use strict";

{
  // Read and hashed at a time. It is a whole number of blocks, and short enough to keep the page responsive.
  const PIECE = 4 << 20;
  const BLOCK = 64;

  // SHA-256 (FIPS 180-4). Its constants are the first 32 bits of the fractions of roots of the first primes.
  const primes = [];
  for (let number = 2; primes.length < 64; number++) {
    if (primes.every((prime) => number % prime)) primes.push(number);
  }
  const fraction = (root) => (root % 1) * 2 ** 32;
  const INITIAL = Int32Array.from(primes.slice(0, 8), (prime) => fraction(Math.sqrt(prime)));
  const ROUNDS = Int32Array.from(primes, (prime) => fraction(Math.cbrt(prime)));
  const words = new Int32Array(64);
  const rotate = (word, bits) => (word >>> bits) | (word << (32 - bits));

  const compress = (state, view, start) => {
    for (let i = 0; i < 16; i++) words[i] = view.getInt32(start + 4 * i);
    for (let i = 16; i < 64; i++) {
      const early = words[i - 15], late = words[i - 2];
      const s0 = rotate(early, 7) ^ rotate(early, 18) ^ (early >>> 3);
      const s1 = rotate(late, 17) ^ rotate(late, 19) ^ (late >>> 10);
      words[i] = (words[i - 16] + s0 + words[i - 7] + s1) | 0;
    }
    let a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5], g = state[6], h = state[7];
    for (let i = 0; i < 64; i++) {
      const t1 = (h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + ROUNDS[i] + words[i]) | 0;
      const t2 = ((rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c))) | 0;
      h = g; g = f; f = e; e = (d + t1) | 0;
      d = c; c = b; b = a; a = (t1 + t2) | 0;
    }
    state[0] += a; state[1] += b; state[2] += c; state[3] += d;
    state[4] += e; state[5] += f; state[6] += g; state[7] += h;
  };

  const absorb = (state, buffer) => {
    const view = new DataView(buffer);
    for (let start = 0; start < buffer.byteLength; start += BLOCK) compress(state, view, start);
  };

  // The last piece of a file, then a one bit, zeros, and the file's length in bits.
  const padded = (buffer, size) => {
    const bytes = new Uint8Array(Math.ceil((buffer.byteLength + 9) / BLOCK) * BLOCK);
    bytes.set(new Uint8Array(buffer));
    bytes[buffer.byteLength] = 0x80;
    const view = new DataView(bytes.buffer);
    view.setUint32(bytes.length - 8, Math.floor(size / 2 ** 29));
    view.setUint32(bytes.length - 4, (size % 2 ** 29) * 8);
    return bytes.buffer;
  };

  // Gives the digest in hexadecimal, or nothing if `goesOn`, which is told the bytes done, says to stop.
  const sha256 = async (file, goesOn) => {
    const state = INITIAL.slice();
    const read = (start) => new Response(file.slice(start, start + PIECE)).arrayBuffer();
    let start = 0;
    for (; file.size - start > PIECE; start += PIECE) {
      absorb(state, await read(start));
      if (!goesOn(start + PIECE)) return null;
    }
    absorb(state, padded(await read(start), file.size));
    return goesOn(file.size) ? Array.from(state, (word) => (word >>> 0).toString(16).padStart(8, "0")).join("") : null;
  };

  const input = document.getElementById("hashed");
  const status = document.getElementById("hashing-progress");
  const failure = document.getElementById("hashing-failed");
  let choices = 0;

  // A record's files are lines of a digest, a size and a name. A file takes the place of any of its name.
  const addLine = (area, digest, file) => {
    const isOther = (line) => line.trim() && line.trim().replace(/^\S+\s+\S+\s+/, "") !== file.name;
    area.value = [...area.value.split("\n").filter(isOther), `${digest} ${file.size} ${file.name}`].join("\n");
  };

  // While files are being hashed, the form would be sent without them.
  const setBusy = (isBusy) => {
    status.hidden = !isBusy;
    for (const button of input.form.querySelectorAll("button")) button.disabled = isBusy;
  };

  input.addEventListener("change", async () => {
    const choice = ++choices, files = Array.from(input.files);
    const total = files.reduce((sum, file) => sum + file.size, 0) || 1;
    let before = 0;
    const goesOn = (done) => {
      if (choice !== choices) return false;
      status.querySelector("progress").value = (before + done) / total;
      status.querySelector("span").textContent = `${Math.floor((100 * (before + done)) / total)}%`;
      return true;
    };
    failure.hidden = true;
    goesOn(0);
    setBusy(true);
    try {
      for (const file of files) {
        const digest = await sha256(file, goesOn);
        if (!digest) return;
        before += file.size;
        if (input.dataset.lines) {
          addLine(document.getElementById(input.dataset.lines), digest, file);
        } else {
          document.getElementById(input.dataset.digest).value = digest;
          input.form.submit();
        }
      }
    } catch (_) {
      if (choice !== choices) return;
      failure.hidden = false;
    }
    // Choosing the same file again is then a change too.
    input.value = "";
    setBusy(false);
  });
  document.getElementById("hashing").hidden = false;
}
