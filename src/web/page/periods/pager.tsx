import type { JSX } from 'preact';

/** Says which rows are shown, and turns the page where there is a way to. */
export function Pager(props: {
  children: string;
  onPrevious: false | (() => void);
  onNext: false | (() => void);
}): JSX.Element {
  const { children, onPrevious, onNext } = props;
  return (
    <div class="heading">
      <p class="hint" role="status">
        {children}
      </p>
      {(onPrevious || onNext) && (
        <div class="actions screen">
          <button type="button" disabled={!onPrevious} onClick={onPrevious || undefined}>
            Previous
          </button>
          <button type="button" disabled={!onNext} onClick={onNext || undefined}>
            Next
          </button>
        </div>
      )}
    </div>
  );
}
