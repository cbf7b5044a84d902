/* Tells the Copyguard layer how a program divides its buffers, so that it can name a copy to the wrong part of one.
 *
 * For C99 and C++. There is nothing to link, and without the layer every call does nothing. All calls are thread-safe,
 * but copyguardCmdExpect needs its command buffer to itself, as any vkCmd* does. Addresses are device addresses. The
 * manual is docs/annotations.md. */
#ifndef COPYGUARD_ANNOTATIONS_H
#define COPYGUARD_ANNOTATIONS_H

/* Not vulkan.h, whose prototypes would clash with a volk.h that is included later. */
#include <vulkan/vk_platform.h>

#ifdef __cplusplus
#define COPYGUARD_NULL nullptr
#define COPYGUARD_CAST(Type, function) reinterpret_cast<Type>(function)
extern "C" {
#else
#define COPYGUARD_NULL NULL
#define COPYGUARD_CAST(Type, function) ((Type)(function))
#endif

struct VkDevice_T;        /* VkDevice points to this */
struct VkCommandBuffer_T; /* and VkCommandBuffer to this */

/* What lies between this header and the layer. A later version only adds members at the end, so a header and a layer
 * of any two releases work together. */
#define COPYGUARD_ANNOTATIONS_VERSION 2
#define COPYGUARD_ANNOTATIONS_ENTRY_POINT "vkGetAnnotationsCOPYGUARD"

typedef struct CopyguardAnnotations {
  uint32_t version; /* the layer's, which says what members follow */
  void(VKAPI_PTR* declarePool)(struct VkDevice_T*, uint64_t, uint64_t);
  void(VKAPI_PTR* allocate)(struct VkDevice_T*, uint64_t, uint64_t, const char*);
  void(VKAPI_PTR* deallocate)(struct VkDevice_T*, uint64_t);
  void(VKAPI_PTR* cmdExpect)(struct VkDevice_T*, struct VkCommandBuffer_T*, uint64_t, uint64_t, uint64_t, uint64_t);
  /* Since version 2. */
  void(VKAPI_PTR* resize)(struct VkDevice_T*, uint64_t, uint64_t);
  void(VKAPI_PTR* resetPool)(struct VkDevice_T*, uint64_t);
} CopyguardAnnotations;

/* The entry point takes the header's version. Its result lasts as long as the device. */
typedef const CopyguardAnnotations*(VKAPI_PTR* CopyguardGetAnnotations)(struct VkDevice_T*, uint32_t);

/* The same types as PFN_vkVoidFunction and PFN_vkGetDeviceProcAddr. */
typedef void(VKAPI_PTR* CopyguardVoidFunction)(void);
typedef CopyguardVoidFunction(VKAPI_PTR* CopyguardGetDeviceProcAddr)(struct VkDevice_T*, const char*);

/* A plain value, which may be copied and needs no closing. It is good until its device is destroyed. One that is all
 * zero does nothing. */
typedef struct CopyguardDevice {
  struct VkDevice_T* device;
  const CopyguardAnnotations* layer; /* null if Copyguard does not check this device */
} CopyguardDevice;

static inline CopyguardDevice copyguardOpen(struct VkDevice_T* device, CopyguardGetDeviceProcAddr getDeviceProcAddr) {
  CopyguardDevice guard = {device, COPYGUARD_NULL};
  if (device && getDeviceProcAddr) {
    const CopyguardVoidFunction entry = getDeviceProcAddr(device, COPYGUARD_ANNOTATIONS_ENTRY_POINT);
    if (entry) guard.layer = COPYGUARD_CAST(CopyguardGetAnnotations, entry)(device, COPYGUARD_ANNOTATIONS_VERSION);
  }
  return guard;
}

/* The version of the layer's table, or 0 without the layer. */
static inline uint32_t copyguardLayerVersion(const CopyguardDevice* guard) {
  return guard && guard->layer ? guard->layer->version : 0;
}

/* Indirect copies that are submitted from now on may use these bytes only while they are allocated. The pool has to lie
 * in one bound buffer, and ends with it. Since version 2 it may lie in an allocation of another pool, and then ends
 * with that too. Where several pools or allocations start at one address, the calls below mean the innermost. */
static inline void copyguardDeclarePool(const CopyguardDevice* guard, uint64_t address, uint64_t size) {
  if (guard && guard->layer) guard->layer->declarePool(guard->device, address, size);
}

/* Takes free bytes of one pool. The name is copied, and may be null. */
static inline void copyguardAllocate(const CopyguardDevice* guard, uint64_t address, uint64_t size, const char* name) {
  if (guard && guard->layer) guard->layer->allocate(guard->device, address, size, name);
}

/* Gives back the allocation that starts here. The program has to have seen the copies that use it finish. */
static inline void copyguardFree(const CopyguardDevice* guard, uint64_t address) {
  if (guard && guard->layer) guard->layer->deallocate(guard->device, address);
}

/* Grows or shrinks the allocation that starts here. Copies may be using the bytes that it keeps. A layer of version 1
 * is told of a free and a new allocation, so that it at least has the right size for later copies. */
static inline void copyguardResize(const CopyguardDevice* guard, uint64_t address, uint64_t size) {
  if (copyguardLayerVersion(guard) >= 2) {
    guard->layer->resize(guard->device, address, size);
  } else {
    copyguardFree(guard, address);
    copyguardAllocate(guard, address, size, COPYGUARD_NULL);
  }
}

/* Frees all allocations of the pool that starts here. A layer of version 1 cannot be told, so an arena should declare
 * its pool only if copyguardLayerVersion gives 2 or more. */
static inline void copyguardResetPool(const CopyguardDevice* guard, uint64_t address) {
  if (copyguardLayerVersion(guard) >= 2) guard->layer->resetPool(guard->device, address);
}

/* The records of the next indirect copy in this command buffer have to stay within these ranges. A size of 0 expects
 * nothing of that side; a copy to an image needs that for its destination. */
static inline void copyguardCmdExpect(const CopyguardDevice* guard, struct VkCommandBuffer_T* commandBuffer,
                                      uint64_t source, uint64_t sourceSize, uint64_t destination,
                                      uint64_t destinationSize) {
  if (guard && guard->layer) {
    guard->layer->cmdExpect(guard->device, commandBuffer, source, sourceSize, destination, destinationSize);
  }
}

#ifdef __cplusplus
}
#endif
#undef COPYGUARD_NULL
#undef COPYGUARD_CAST

#endif
