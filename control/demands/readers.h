// The formats of traffic matrices.
#pragma once

#include "control/demands/collector.h"

namespace waypost {

bool is_repetita(std::string_view text);
void read_repetita_demands(std::string_view text, DemandCollector& collector);

bool is_sndlib_native(std::string_view text);
void read_sndlib_native_demands(std::string_view text, DemandCollector& collector);
void read_sndlib_xml_demands(std::string_view text, DemandCollector& collector);

void read_demand_table(std::string_view text, const DemandOptions& options,
                       DemandCollector& collector);

}  // namespace waypost
