// The kit's listening filters. In some browsers Web Audio gets only silence from a local file's media, and it is muted
// with the ringer on an iPhone, so the samples are filtered here and handed back to the player as a new WAV file.
const HEADER_BYTES = 44;
const MOST_GAIN = 8;

// Applies second-order sections, each in transposed direct form II.
const cascade = (sections, input) => {
  const output = Float64Array.from(input);
  for (const [b0, b1, b2, , a1, a2] of sections) {
    for (let n = 0, first = 0, second = 0; n < output.length; n++) {
      const x = output[n];
      output[n] = b0 * x + first;
      first = b1 * x - a1 * output[n] + second;
      second = b2 * x - a2 * output[n];
    }
  }
  return output;
};

// Raises every frequency by shiftHz, using two all-pass chains whose outputs are 90 degrees apart.
const shifted = ({ leading, lagging, shiftHz }, sound, rateHz) => {
  const [behind, step] = [cascade(lagging, sound), (2 * Math.PI * shiftHz) / rateHz];
  return cascade(leading, sound).map((ahead, n) => ahead * Math.cos(n * step) - behind[n] * Math.sin(n * step));
};

// Any two seconds hold a beat, so the upper quartile of such windows' peaks is due to a beat and not to a knock.
const usualPeak = (sound, rateHz) => {
  const peaks = new Float64Array(Math.ceil(sound.length / (2 * rateHz)));
  sound.forEach((sample, n) => {
    const at = Math.floor(n / (2 * rateHz));
    peaks[at] = Math.max(peaks[at], Math.abs(sample));
  });
  return peaks.sort()[Math.floor(0.75 * peaks.length)];
};

// Returns the page's WAV data filtered and scaled to about its former loudness, as a Blob.
const filteredWav = (dataUri, tone) => {
  const text = atob(dataUri.slice(dataUri.indexOf(",") + 1));
  const bytes = new Uint8Array(text.length).map((_, n) => text.charCodeAt(n));
  const rateHz = new DataView(bytes.buffer).getUint32(24, true);
  const samples = new Int16Array(bytes.buffer, HEADER_BYTES);
  let sound = cascade(tone.sections, samples);
  if (tone.shiftHz) sound = shifted(tone, sound, rateHz);
  const gain = Math.min(MOST_GAIN, (0.85 * usualPeak(samples, rateHz)) / (usualPeak(sound, rateHz) || 1));
  samples.set(sound.map((sample) => Math.round(Math.max(-32767, Math.min(32767, gain * sample)))));
  return new Blob([bytes], { type: "audio/wav" });
};
