// What the host and the shaders both read. This file is GLSL and C++. So are faults.glsl, image_geometry.glsl,
// empty_records.glsl, address_ranges.glsl and the two *_records.glsl, so that the host can apply the same rules where
// no shader can run.

const uint kListedPerRule = 10u;
const uint kNone = 0xffffffffu;
const uint64_t kNoAddress = 0xfffffffffffffffful;

inline uint divideUp(uint value, uint divisor) { return value == 0u ? 0u : (value - 1u) / divisor + 1u; }

// A range of addresses over which the same live buffers reach furthest. Segments do not overlap.
struct Segment {
  uint64_t start;
  uint64_t end;
  uint64_t allocationEnd;
  uint64_t bufferEnd;       // furthest end of any buffer here
  uint64_t sourceEnd;       // the same for buffers with TRANSFER_SRC, or 0
  uint64_t destinationEnd;  // the same for buffers with TRANSFER_DST, or 0
  uint64_t toBacking;       // address + toBacking is equal for all aliases of a byte
  uint64_t boundEnd;        // sparse: the next unbound address; otherwise kNoAddress
};

// A node of the B-tree of segments. A leaf is followed by its segments, any other node by its children's addresses.
const uint kNodeFanOut = 32u;
const uint kMostTreeLevels = 16u;
struct NodeHeader {
  uint count;
  uint isLeaf;
  uint64_t starts[kNodeFanOut];
};
const uint kNodeHeaderBytes = 8u + 8u * kNodeFanOut;

struct MemoryRecord {
  uint64_t source;
  uint64_t destination;
  uint64_t size;
};

struct Subresource {
  uint aspect;
  uint mipLevel;
  uint baseLayer;
  uint layerCount;
};

struct ImageRecord {
  uint64_t source;
  uint rowLength;
  uint imageHeight;
  Subresource subresource;
  int x;
  int y;
  int z;
  uint width;
  uint height;
  uint depth;
};

// What one side of a record touches, half open: backing locations, or a box of texel blocks with packed corners.
struct Footprint {
  uint64_t low;
  uint64_t high;
};

// One distinct element of pImageSubresources, with all that the host can work out about it.
struct ImageTarget {
  Subresource subresource;
  uint width;
  uint height;
  uint depth;
  uint blockWidth;
  uint blockHeight;
  uint blockSize;
  uint firstSlab;  // slabs number the layers or block slices of all aspects and mip levels
  uint slabCount;
  uint unitWidth;  // transfer granularity in texels; 0 for whole mip levels
  uint unitHeight;
  uint slicesBreakGranularity;
  uint alignmentRule;  // which a source that is no multiple of blockSize breaks, or kNone
};

const uint kMaxPlanes = 3u;
struct ImageConstants {
  Footprint memory[kMaxPlanes];
  uint dimensions;
  uint isLinear;
  uint maintenance5;
  uint unused;
};
const uint kImageConstantsBytes = 64u;

// A pool of <copyguard/annotations.h> is cut into pages, and each page into a power of two of cells. A word of its
// directory is the offset of a page's cells, plus the logarithm of their number.
struct PoolInfo {
  uint64_t start;
  uint64_t end;
  uint64_t block;  // the offsets count from here
  uint directory;
  uint pageShift;
};
const uint kPoolPageAlignment = 32u;
const uint kMostCellsLog2 = 15u;
// Added to a page's word in the directory if each allocation fills one cell, as slots do. A cell is then one bit.
const uint kCellsAreBits = 16u;

// The one allocation that meets the cell, as offsets from the page's start, cut to 32 bits. If several do, `start` is
// kCellHasList plus their number, and `end` is the index at which they follow the page's cells.
struct PoolCell {
  uint start;
  uint end;
};
const uint kCellHasList = 0x80000000u;

// What check_uninitialized fills new memory with. It is a NaN as a float, and no valid half of an address or a size.
const uint kUnwrittenWord = 0xffbadc0du;
// What it finds out about a source.
const uint kSourceWritten = 0u;
const uint kSourcePartlyRead = 1u;  // and unwritten there
const uint kSourceUnwritten = 2u;

// What the host asks of one execution of a call.
const uint kModeCheck = 0u;
const uint kModePassThrough = 1u;  // there is no address tree
const uint kModeDropAll = 2u;      // the records' own buffer is gone

// What the device knows about overlap.
const uint kOverlapNone = 0u;
const uint kOverlapSearching = 1u;  // none, if it is still this when the call has finished
const uint kOverlapAskHost = 2u;    // there is some, or the device cannot tell

// A call's results are host-visible: this header, a CallInfo, a Summary per chunk, and the arrays that the CallInfo
// points to, but for `checked` on a device with memory of its own.
struct ResultsHeader {
  uint finished;  // the checkpoint, if the call has one
  uint mode;
  uint64_t addressTree;
  uint64_t pools;  // sorted PoolInfos
  uint poolCount;
  uint checkedChunks;     // counts on a CPU, and is 0 between executions
  uint hostReadsRecords;  // even if they are clean
  uint unused;
  uint64_t executionId;
  uint64_t checkedExecutionId;  // 0 until every record has been judged
  uint badRecords;
  uint overlap;
};
const uint kResultsHeaderBytes = 64u;

const uint kSourceIsSparse = 1u;
const uint kDestinationIsSparse = 2u;
const uint kAlignedTo8 = 4u;  // the records and their checked copy

struct CallInfo {
  uint64_t records;
  uint64_t stride;
  uint64_t checked;
  uint64_t hostCopy;         // of `checked`, if that is in the device's memory
  uint64_t badList;          // a place per record; each chunk fills its own places from the first
  uint64_t differences;      // verify_copies: a Difference per record, or two WrongBlocks
  uint64_t image;            // the ImageConstants, then the ImageTargets
  uint64_t targetIndices;    // per record; 0 if there is one target
  uint64_t scratch;          // unless the call is small: a SearchPlan, a SearchState, then searchWords()
  Footprint expectedSource;  // these two are addresses, and cover all if nothing is expected
  Footprint expectedDestination;
  uint count;
  uint checkedStride;
  uint flags;
  uint chunkRecords;
};
const uint kSummariesOffset = kResultsHeaderBytes + 120u;

// An entry of the bad list is the record's index, its Faults, and the record as the application wrote it.
const uint kSkipped = 0x80000000u;  // in the index
const uint kBadEntryHeadWords = 1u + kFaultWords;

// Traits of a chunk or a call.
const uint kUnordered = 1u;
const uint kNeedsHost = 2u;
const uint kBreaksAnnotations = 4u;

struct Summary {
  Footprint written;  // the bounds of all records
  Footprint read;
  uint64_t edges;    // its lowest bit divides both ends of each range, or each region's start
  uint64_t extents;  // the OR of each destination's size less one, which is no less than the largest
  uint badRecords;
  uint traits;
};

// One workgroup judges one chunk, in rounds of a record per thread. A small call is one round of kGroupSize. A call of
// up to kLargestChunk is one chunk, and so needs one dispatch. The device's shape cuts up the others.
const uint kGroupSize = 64u;
const uint kLargestChunk = 32u * kGroupSize;
// The threads that a CPU driver is likely to run at a time. Only speed depends on it.
const uint kCpuLanes = 8u;

struct Task {
  uint64_t results;
  uint chunk;
  uint records;  // of the call
};

// Along one axis, on every device.
const uint kMostGroups = 65535u;

// The arguments of an indirect dispatch.
struct Groups {
  uint x;
  uint y;
  uint z;
  uint unused;
};

// Recording appends to it after its dispatch has been recorded.
struct TaskList {
  Groups groups;
  uint64_t tasks;
  uint count;
  uint unused;
};

// The pre-pass of a group of calls. The later stages are indirect dispatches, with no workgroups until a call needs
// them.
struct CallGroupInfo {
  TaskList chunks;
  TaskList plans;  // the calls of more than one chunk; only the GPU's shape dispatches these
  Groups enterArguments;
  Groups probeArguments;
};

// A call of one chunk does all in the dispatch of the first stage.
const uint kStageCheck = 0u;
const uint kStagePlan = 1u;
const uint kStageClear = 2u;
const uint kStageEnter = 3u;
const uint kStageProbe = 4u;
const uint kStageSend = 5u;  // only for calls with a hostCopy
const uint kStageDone = 6u;

// The push constants.
struct Launch {
  uint64_t subject;  // a CallGroupInfo or a ReferenceInfo; other shaders have their own
  uint stage;
  uint part;  // a SizeClass, a StagedArea, or whether the calls of a group have a hostCopy
};

const uint kSearchNone = 0u;
const uint kSearchBitmap = 1u;
const uint kSearchGrid = 2u;

struct SearchPlan {
  Footprint written;
  uint64_t extents;
  uint method;
  uint probesSources;
  uint words;   // of all bitmaps, or the grid's buckets
  uint shiftX;  // a bit of the bitmap stands for 2^shiftX bytes, or 2^shiftX by 2^shiftY texel blocks
  uint shiftY;
};

// What the workgroups of a call tell each other.
struct SearchState {
  uint outcome;
  uint sentChunks;
};
const uint kMayOverlap = 1u;  // these two are bits of the outcome
const uint kSendsRecords = 2u;
const uint kSearchHeadBytes = 56u;

// The grid's buckets, then a link and a Footprint per record. The bitmap lies over all three, but for
// an image's footprints.
inline uint bucketCount(uint records) { return records / 2u; }
inline uint firstFootprintWord(uint records) { return (bucketCount(records) + records + 1u) & ~1u; }
inline uint searchWords(uint records) { return firstFootprintWord(records) + 4u * records; }
