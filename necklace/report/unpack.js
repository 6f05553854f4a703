// Reads what _packing.py wrote.

const ARRAYS = { f8: Float64Array, f4: Float32Array, u1: Uint8Array };

async function unpack(text) {
  const binary = atob(text);
  const deflated = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) deflated[i] = binary.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const end = 4 + new DataView(bytes.buffer).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(bytes.subarray(4, end)), (_, value) => {
    if (!value?.array) return value;
    const [kind, start, count] = value.array;
    const array = new ARRAYS[kind](count);
    const size = array.BYTES_PER_ELEMENT;
    const target = new Uint8Array(array.buffer);
    for (let byte = 0, from = end + start; byte < size; byte++) {
      for (let i = 0; i < count; i++) target[i * size + byte] = bytes[from++];
    }
    return array;
  });
}
