(* The Basis structure Time, which is not the model's clock. A time is a number of nanoseconds. *)

datatype time = CPN'Nanoseconds of Prim.large
exception Time

val zeroTime = CPN'Nanoseconds 0
val now : unit -> time = Prim.io "Time.now"

local
  fun from scale count = CPN'Nanoseconds (count * scale)
  fun to scale (CPN'Nanoseconds count) = IntInf.quot (count, scale)
in
  val fromSeconds = from 1000000000 and toSeconds = to 1000000000
  and fromMilliseconds = from 1000000 and toMilliseconds = to 1000000
  and fromMicroseconds = from 1000 and toMicroseconds = to 1000
  and fromNanoseconds = from 1 and toNanoseconds = to 1
end

fun toReal time = Real.fromLargeInt (toNanoseconds time) / 1E9
fun fromReal seconds =
  if Real.isFinite seconds then fromNanoseconds (Real.toLargeInt IEEEReal.TO_NEAREST (seconds * 1E9))
  else raise Time

fun fmt decimals (CPN'Nanoseconds count) =
  let val scale = if decimals < 0 then raise Size else IntInf.pow (10, decimals)
      val (whole, fraction) = IntInf.quotRem ((abs count * scale + 500000000) div 1000000000, scale)
  in (if count < 0 then "~" else "") ^ IntInf.toString whole
     ^ (if decimals = 0 then "" else "." ^ StringCvt.padLeft #"0" decimals (IntInf.toString fraction))
  end
val toString = fmt 3

fun scan read source =
  let val start = StringCvt.skipWS read source
      val (sign, unsigned) =
        case read start of
          SOME (#"+", rest) => (1, rest) | SOME (#"~", rest) => (~1, rest) | SOME (#"-", rest) => (~1, rest)
        | _ => (1, start)
      val (whole, point) = StringCvt.splitl Char.isDigit read unsigned
      val (fraction, beyond) =
        case read point of SOME (#".", rest) => StringCvt.splitl Char.isDigit read rest | _ => ("", point)
      val digits = whole ^ substring (StringCvt.padRight #"0" 9 fraction, 0, 9)
  in if whole = "" andalso fraction = "" then NONE
     else SOME (fromNanoseconds (sign * valOf (IntInf.fromString digits)), if fraction = "" then point else beyond)
  end
fun fromString text = StringCvt.scanString scan text

fun compare (a, b) = IntInf.compare (toNanoseconds a, toNanoseconds b)
val op + = fn (a, b) => fromNanoseconds (toNanoseconds a + toNanoseconds b)
and op - = fn (a, b) => fromNanoseconds (toNanoseconds a - toNanoseconds b)
and op < = fn times => compare times = LESS
and op <= = fn times => compare times <> GREATER
and op > = fn times => compare times = GREATER
and op >= = fn times => compare times <> LESS
