// What the host and snapshot.comp both read. This file is both GLSL and C++.

// The TaskList of snapshot.comp points to a word that says that it has run, and these.
struct SnapshotTask {
  uint64_t from;
  uint64_t stride;
  uint64_t to;
  uint records;
  uint words;  // of each
};

const uint kSnapshotTasksOffset = 8u;
