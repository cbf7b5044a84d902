// Memory layouts of the pre-pass. Every *.glsl here but device.glsl is both GLSL and C++: the transfer path runs the
// same text on the host (src/prepass/host_engine.cpp).

const uint kGroupSize = 64u;
const uint kListedPerRule = 10u;
const uint kNone = 0xffffffffu;
const uint64_t kNoAddress = 0xfffffffffffffffful;

// Flags beside the rule bits of a record's fault mask.
const uint kHasPartner = 0x40000000u;
const uint kSkipRecord = 0x80000000u;

// A run of addresses over which the same live buffers reach furthest. Segments do not overlap.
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
  uint alignmentFault;  // the fault of a source that is no multiple of blockSize
};

const uint kMaxPlanes = 3u;
struct ImageShape {
  Footprint memory[kMaxPlanes];
  uint dimensions;
  uint isLinear;
  uint maintenance5;
  uint unused;
};
const uint kImageShapeBytes = 64u;

// What the host asks of one execution of a call.
const uint kModeCheck = 0u;
const uint kModePassThrough = 1u;  // there is no address table
const uint kModeDropAll = 2u;      // the records' own buffer is gone

// Host-visible. Followed by the evidence: per listed record, kEvidenceHeadWords, the record and its partner.
struct ResultsHeader {
  uint finished;  // set after the copy
  uint mode;
  uint64_t addressTree;
  uint64_t ticket;      // names the table and the execution
  uint64_t ticketUsed;  // 0 until the records have been read
  uint recordsChecked;  // set before a copy that is not guarded, which may be the last thing that the device does
  uint unused;
  uint needsHost;  // the overlap search needs more than the device has room for; the records are exported
  uint evidenceCount;
  uint counts[kDeviceRuleCount];
};
const uint kResultsHeaderBytes = 48u + 4u * kDeviceRuleCount;
const uint kEvidenceHeadWords = 3u;  // record index, fault mask, partner

// With kTellsAll these follow the evidence, if there is any.
struct RecordResult {
  uint mask;
  uint partner;
};

// Traits of a run of records.
const uint kUnordered = 1u;
const uint kNeedsHost = 2u;

struct Summary {
  Footprint written;
  Footprint read;
  uint64_t steps;  // the bits in which destinations' starts differ
  uint faults;
  uint traits;
};

// A stage behind a closed gate is an indirect dispatch of no workgroups.
const uint kGateExport = 0u;
const uint kGateBitmap = 1u;
const uint kGateProbe = 2u;
const uint kGateSort = 3u;
const uint kGateReport = 4u;
const uint kGateCompare = 5u;
const uint kGateCount = 6u;
const uint kUngated = kNone;

struct Gate {
  uint groups;
  uint y;
  uint z;
  uint unused;
};

// One bit per cell of the destinations, wrapping around at `words`.
struct Grid {
  uint64_t origin;
  uint words;
  uint shiftX;
  uint shiftY;
  uint columns;
  uint rows;
  uint unused;
};

struct Control {
  Gate gates[kGateCount];
  Footprint written;
  Grid grid;
  uint itemCount;
  uint evidenceCount;
  uint counts[kDeviceRuleCount];
  uint lowest[kDeviceRuleCount * kListedPerRule];
};

// The bounds of a subtree of the sorted items.
struct Hull {
  Footprint all;
  Footprint written;
};

struct Step {
  uint stage;
  uint gate;
  uint threads;
  uint level;
  uint base;
};

const uint kSourceIsSparse = 1u;
const uint kDestinationIsSparse = 2u;
const uint kAlwaysExport = 4u;
const uint kKeepPadding = 8u;
const uint kAlignedTo8 = 16u;  // the records and their checked copy
const uint kTellsAll = 32u;

// The push constants; every device has room for 128 bytes.
struct Params {
  uint64_t records;
  uint64_t stride;
  uint64_t results;
  uint64_t exported;
  uint64_t image;          // an ImageShape, then the ImageTargets
  uint64_t targetIndices;  // per record; 0 if there is one target
  uint64_t scratch;        // a Control, then the arrays below
  uint64_t checked;
  // Offsets from `scratch`, in units of 16 bytes. The bitmap lies over the arrays from `partners` on.
  uint summaries;
  uint masks;
  uint items;
  uint partners;
  uint order;
  uint hulls;
  uint bitmapWords;
  uint count;
  uint itemCapacity;
  uint checkedStride;
  uint flags;
  Step step;
};
