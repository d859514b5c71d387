-- Sends each header value in a file in turn, and ends with one line of figures.

---@type string[], string, integer
local values, start, at = {}, "", 0

---@param args string[] the file, how far into it to begin, from 0 to 1, and the header's name
function init(args)
  for line in io.lines(args[1]) do values[#values + 1] = line end
  start = "GET " .. wrk.path .. " HTTP/1.1\r\nHost: localhost\r\n" .. args[3] .. ": "
  at = math.floor(#values * tonumber(args[2]))
end

---@return string
function request()
  at = at % #values + 1
  return start .. values[at] .. "\r\n\r\n"
end

---@param summary table
---@param latency table
function done(summary, latency)
  local errors = summary.errors
  print(summary.requests / summary.duration * 1e6, latency:percentile(50), latency:percentile(99),
    errors.connect + errors.read + errors.write + errors.status + errors.timeout)
end
