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
const uint kViewOffset = 16u * kSizeClasses;  // of a word after them, with the storage view that is bound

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

// Or where its first layer lies in the storage views.
struct StorageTarget {
  uint view;
  uint firstLayer;
};

struct ReferenceInfo {
  CallInfo call;
  uint64_t classes;  // the SizeClasses
  uint64_t lists;    // for each of them, call.count places
  uint64_t group;    // a CallGroupInfo, if all its calls are carried out at once
  uint64_t results;  // of a call that is verified; 0 for an emulated copy
  uint64_t targets;
  uint64_t areas;
  uint64_t staged;  // the image as it was, which the records are then applied to
  uint64_t found;   // the image after the driver's copy
  uint64_t notes;   // for an image, which staged bytes the records write; for memory, the margins as they were
};

// The variants of copy_memory.comp.
const uint kCopiesOneCall = 0u;
const uint kCopiesGroup = 1u;
const uint kCompares = 2u;

// Of the shaders with size_classes.glsl.
const uint kStageSort = 0u;
const uint kStagePieces = 1u;
// Of verify_records.comp.
const uint kStageBeforeCopy = 0u;
const uint kStageAfterCopy = 1u;
// Of staged_blocks.comp.
const uint kStageZeroBadDepth = 0u;
const uint kStageCompare = 1u;
const uint kStageDescribe = 2u;
