// Spreads independent steps over the cores that this process may use.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

namespace waypost {

// The CPUs that this process may use, ascending.
std::vector<int> permitted_cpus();

std::size_t worker_count();

// Calls step(index, worker) for each index below `count`, and reports progress under the name
// `task`. `worker` is below worker_count(), for indexing scratch space, and each worker sees its
// indexes in ascending order. The first exception stops the rest and is thrown again here.
void parallel_for(const std::string& task, std::size_t count,
                  const std::function<void(std::size_t index, std::size_t worker)>& step);

}  // namespace waypost
