// The folder that takes the results of one or more runs, and all that is needed to repeat them.
#pragma once

#include <filesystem>

#include "control/experiment/experiment.h"

namespace waypost::experiment {

using Experiments = std::span<const Experiment* const>;

// Throws InputError if the records would not fit, or would replace one of the inputs.
void check_folder(const std::filesystem::path& folder, const std::filesystem::path& lab_file,
                  Experiments experiments);

// Removes the results of an earlier run, and copies the lab file and the files beside it that it
// names.
void open_folder(const std::filesystem::path& folder, const std::filesystem::path& lab_file,
                 Experiments experiments);

// For a run with this label, such as "scheme=tree".
std::string folder_name(const std::string& label);
// The folder itself for a run without a label. It gets the run's plan.
std::filesystem::path open_folder_of_run(const std::filesystem::path& folder,
                                         const std::string& label, const Experiment& experiment);

}  // namespace waypost::experiment
