// Comes first in every file that MinGW compiles.
#pragma once

#include <pthread.h>

// In winpthreads 10, threads that race to the first use of such a lock may fail to get it. Without the macro,
// std::shared_mutex sets its lock up as it is constructed.
#undef PTHREAD_RWLOCK_INITIALIZER
