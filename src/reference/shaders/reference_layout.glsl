// What the host and the shaders of the reference copy and of verify_copies both read. This file is GLSL and C++.

// The host does not know the records' sizes. So a thread takes a short record, and sorts a long one into a class,
// whose dispatch has a workgroup for each piece of each record.
const uint kWordsOfOneThread = 64u;
const uint kPieceWords = 16384u;
const uint kSizeClasses = 4u;  // of up to 1, 16 and 256 pieces, and more

// Its start is the arguments of an indirect dispatch.
struct SizeClass {
  uint pieces;
  uint rows;
  uint one;
  uint records;
};
const uint kClassListsOffset = 16u * kSizeClasses;

// Layers or slices of one aspect and mip level, tightly packed in a buffer.
struct StagedArea {
  uint offset;
  uint columns;
  uint rows;
  uint slabs;
  uint blockSize;
  uint definedBits;  // of each word of a block
  uint isFloatDepth;
};

// Where the first slab of an ImageTarget lies in that buffer.
struct StagedTarget {
  uint offset;
  uint rowPitch;
  uint slabPitch;
};

struct ReferenceInfo {
  CallInfo call;
  uint64_t classes;  // the SizeClasses, then for each a list with a place per record
  uint64_t results;  // of a call that is verified; 0 for an emulated copy
  uint64_t targets;
  uint64_t areas;
  uint64_t staged;  // the image as it was, which the records are then applied to
  uint64_t found;   // the image after the driver's copy
  uint64_t notes;   // for an image, which staged bytes the records write; for memory, the margins as they were
};

// Of copy_records.comp.
const uint kStageSort = 0u;
const uint kStagePieces = 1u;
// Of verify_records.comp.
const uint kStageBeforeCopy = 0u;
const uint kStageAfterCopy = 1u;
// Of staged_blocks.comp.
const uint kStageZeroBadDepth = 0u;
const uint kStageCompare = 1u;
const uint kStageDescribe = 2u;
