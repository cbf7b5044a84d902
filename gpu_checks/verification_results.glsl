// What verify_copies adds to the results of a call. This file is both GLSL and C++.

// On each side of a destination.
const uint kMarginWords = 8u;

// What verify_copies finds for a memory record.
struct Difference {
  uint firstWrongByte;  // or kNone
  uint margins;         // a bit per word that has changed; above them, one if it now continues the source
};

// What it finds for an image: these inside the records' regions, and then these outside.
const uint kMapSide = 32u;
const uint kMostBlockWords = 8u;
struct WrongBlocks {
  uint first;  // its staged offset, or kNone
  uint count;
  uint expected[kMostBlockWords];
  uint found[kMostBlockWords];
  uint map[kMapSide];  // of the first one's slab: a word per row of cells
};

inline uint cellOf(uint block, uint blocks) { return blocks <= kMapSide ? block : block * kMapSide / blocks; }
