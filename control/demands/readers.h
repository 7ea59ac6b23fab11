// The formats of traffic matrices.
#pragma once

#include "control/demands/collector.h"

namespace waypost {

bool is_repetita(std::string_view text);
void read_repetita_demands(std::string_view text, DemandCollector& collector);

bool is_sndlib_native(std::string_view text);
void read_sndlib_native_demands(std::string_view text, DemandCollector& collector);
void read_sndlib_xml_demands(std::string_view text, DemandCollector& collector);

// These two return false if the text is in another format.
bool read_square_demands(std::string_view text, DemandCollector& collector);
bool read_flat_demands(std::string_view text, DemandCollector& collector);

void read_demand_table(std::string_view text, DemandCollector& collector);

}  // namespace waypost
