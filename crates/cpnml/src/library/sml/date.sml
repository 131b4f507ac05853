(* The Basis structure Date, in the Gregorian calendar. What needs the local time zone is refused. *)

datatype weekday = Mon | Tue | Wed | Thu | Fri | Sat | Sun
datatype month = Jan | Feb | Mar | Apr | May | Jun | Jul | Aug | Sep | Oct | Nov | Dec
(* The seconds are counted from 1970 in the date's own zone. *)
datatype date = CPN'Date of Prim.large * Time.time option
exception Date

local
  val months = [Jan, Feb, Mar, Apr, May, Jun, Jul, Aug, Sep, Oct, Nov, Dec]
  val monthNames = String.tokens Char.isSpace
    "January February March April May June July August September October November December"
  val dayNames = String.tokens Char.isSpace "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
  val large = IntInf.fromInt and small = IntInf.toInt

  fun position item (first :: rest) = if item = first then 0 else 1 + position item rest
    | position _ [] = raise Date

  (* Years are taken to begin in March, so that a leap day is the last of its year. *)
  fun daysBefore (year : Prim.large, month) =
    let val (year, month) = if month < 2 then (year - 1, month + 10) else (year, month - 2)
    in 365 * year + year div 4 - year div 100 + year div 400 + large ((153 * month + 2) div 5) - 719468 end

  fun days (CPN'Date (seconds, _)) = seconds div 86400
  fun clock (scale, range) (CPN'Date (seconds, _)) = small (seconds div scale mod range)
  fun yearOf date =
    let fun back year = if daysBefore (year, 0) > days date then back (year - 1) else year
    in back (1971 + days date * 400 div 146097) end
  fun monthOf date =
    let val year = yearOf date
        fun back month = if daysBefore (year, month) > days date then back (month - 1) else month
    in back 11 end
  fun weekDayOf date = small ((days date + 3) mod 7)
  fun digits width number = StringCvt.padLeft #"0" width (Int.toString number)
  fun short name = substring (name, 0, 3)
in
  fun date {year, month, day, hour, minute, second, offset} =
    let val days = daysBefore (large year, position month months) + large day - 1
        val seconds = ((days * 24 + large hour) * 60 + large minute) * 60 + large second
        val (whole, rest) = IntInf.quotRem (getOpt (Option.map Time.toSeconds offset, 0), 86400)
    in CPN'Date (seconds + whole * 86400, Option.map (fn _ => Time.fromSeconds rest) offset) end

  fun year date = small (yearOf date)
  fun month date = List.nth (months, monthOf date)
  fun day date = small (days date - daysBefore (yearOf date, monthOf date)) + 1
  val hour = clock (3600, 24) and minute = clock (60, 60) and second = clock (1, 60)
  fun weekDay date = List.nth ([Mon, Tue, Wed, Thu, Fri, Sat, Sun], weekDayOf date)
  fun yearDay date = small (days date - daysBefore (yearOf date, 0))
  fun offset (CPN'Date (_, zone)) = zone
  fun isDst (_ : date) : bool option = NONE
  fun compare (CPN'Date (a, _), CPN'Date (b, _)) = IntInf.compare (a, b)

  val localOffset : unit -> Time.time = Prim.io "Date.localOffset"
  and fromTimeLocal : Time.time -> date = Prim.io "Date.fromTimeLocal"
  fun fromTimeUniv time = CPN'Date (Time.toNanoseconds time div 1000000000, SOME Time.zeroTime)
  fun toTime (CPN'Date (seconds, SOME west)) = Time.+ (Time.fromSeconds seconds, west)
    | toTime inLocalZone = Prim.io "Date.toTime without an offset" inLocalZone

  fun fmt format date =
    let fun week first = digits 2 ((yearDay date + 7 - (weekDayOf date - first) mod 7) div 7)
        fun field #"a" = short (field #"A") | field #"A" = List.nth (dayNames, weekDayOf date)
          | field #"b" = short (field #"B") | field #"B" = List.nth (monthNames, monthOf date)
          | field #"c" = fmt "%a %b " date ^ StringCvt.padLeft #" " 2 (Int.toString (day date)) ^ fmt " %X %Y" date
          | field #"d" = digits 2 (day date) | field #"j" = digits 3 (yearDay date + 1)
          | field #"H" = digits 2 (hour date) | field #"I" = digits 2 ((hour date + 11) mod 12 + 1)
          | field #"m" = digits 2 (monthOf date + 1) | field #"M" = digits 2 (minute date)
          | field #"p" = if hour date < 12 then "AM" else "PM"
          | field #"S" = digits 2 (second date)
          | field #"U" = week 6 | field #"W" = week 0 | field #"w" = Int.toString ((weekDayOf date + 1) mod 7)
          | field #"x" = fmt "%m/%d/%y" date | field #"X" = fmt "%H:%M:%S" date
          | field #"y" = digits 2 (year date mod 100) | field #"Y" = Int.toString (year date)
          | field #"Z" = Prim.io "Date.fmt with %Z" date
          | field other = str other
        fun pieces (#"%" :: letter :: rest) = field letter :: pieces rest
          | pieces (other :: rest) = str other :: pieces rest
          | pieces [] = []
    in concat (pieces (explode format)) end
  fun toString date = fmt "%a %b %d %H:%M:%S %Y" date

  fun scan (read : (char, 'a) StringCvt.reader) source =
    let fun take (0, taken, rest) = (implode (rev taken), rest)
          | take (count, taken, rest) =
              case read rest of SOME (c, rest) => take (count - 1, c :: taken, rest) | NONE => raise Date
        val (text, rest) = take (24, [], StringCvt.skipWS read source)
        fun number word = if List.all Char.isDigit (explode word) then valOf (Int.fromString word) else raise Date
    in case String.tokens (fn c => c = #" " orelse c = #":") text of
         [dayName, monthName, day, hour, minute, second, year] =>
           (position dayName (map short dayNames);
            SOME (date {year = number year, month = List.nth (months, position monthName (map short monthNames)),
                        day = number day, hour = number hour, minute = number minute, second = number second,
                        offset = NONE}, rest))
       | _ => NONE
    end handle Date => NONE
  fun fromString text = StringCvt.scanString scan text
end
