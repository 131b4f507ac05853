(* Arrays of two dimensions, without the functions on regions. *)

datatype 'a array = CPN'Rows of int * 'a Array.array vector
datatype traversal = RowMajor | ColMajor

fun nRows (CPN'Rows (_, rows)) = Vector.length rows
fun nCols (CPN'Rows (columns, _)) = columns
fun dimensions table = (nRows table, nCols table)
fun sub (CPN'Rows (_, rows), i, j) = Array.sub (Vector.sub (rows, i), j)
fun update (CPN'Rows (_, rows), i, j, new) = Array.update (Vector.sub (rows, i), j, new)
fun row (CPN'Rows (_, rows), i) = Array.vector (Vector.sub (rows, i))
fun column (table, j) =
  if j < 0 orelse j >= nCols table then raise Subscript else Vector.tabulate (nRows table, fn i => sub (table, i, j))

fun fromList rows =
  let val columns = case rows of [] => 0 | first :: _ => length first
  in if List.all (fn row => length row = columns) rows then CPN'Rows (columns, vector (map Array.fromList rows))
     else raise Size
  end
fun tabulate RowMajor (rows, columns, f) =
      if columns < 0 then raise Size
      else CPN'Rows (columns, Vector.tabulate (rows, fn i => Array.tabulate (columns, fn j => f (i, j))))
  | tabulate ColMajor (rows, columns, f) =
      let val turned = tabulate RowMajor (columns, rows, fn (j, i) => f (i, j))
      in tabulate RowMajor (rows, columns, fn (i, j) => sub (turned, j, i)) end
fun array (rows, columns, item) = tabulate RowMajor (rows, columns, fn _ => item)

local
  fun pairs (outer, inner, pair) = List.concat (List.tabulate (outer, fn a => List.tabulate (inner, fn b => pair (a, b))))
  fun cells RowMajor table = pairs (nRows table, nCols table, fn cell => cell)
    | cells ColMajor table = pairs (nCols table, nRows table, fn (j, i) => (i, j))
in
  fun fold order f sum table = foldl (fn ((i, j), sum) => f (sub (table, i, j), sum)) sum (cells order table)
  fun modify order f table = List.app (fn (i, j) => update (table, i, j, f (sub (table, i, j)))) (cells order table)
  fun app order f table = fold order (fn (item, ()) => f item) () table
end
