interface Window {
  /** Absent if the program was built without npm. */
  Hls?: typeof import("hls.js").default;
}

interface HTMLMediaElement {
  /** Safari alone has it. */
  readonly audioTracks?: ArrayLike<{ language: string; label: string; enabled: boolean }> & EventTarget;
}
