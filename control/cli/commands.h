// Each function declares the commands of one file.
#pragma once

#include "control/cli/command.h"

namespace waypost::cli {

void add_info_commands(Command& program);
void add_convert_commands(Command& program);
void add_formats_commands(Command& program);
void add_schemes_commands(Command& program);
void add_route_commands(Command& program);
void add_verify_commands(Command& program);
void add_label_commands(Command& program);
void add_show_commands(Command& program);
void add_compare_commands(Command& program);
void add_edit_commands(Command& program);
void add_protocol_commands(Command& program);

// Not in a build without data planes.
void add_lab_commands(Command& program);
void add_run_commands(Command& program);
void add_node_commands(Command& program);
void add_doctor_commands(Command& program);
void add_bench_commands(Command& program);

}  // namespace waypost::cli
